"""Choose among variants of the pooled age model, leaving out one species at a time: python age_variants.py

Each is scored at its Laplace mode, by its mean absolute log error in the last SSB: against the published fit, and
without five years against itself.
"""

from concurrent.futures import ProcessPoolExecutor
from itertools import product

import numpy as np
import pandas as pd
from real_ages import answers, read

import bayesfish as bf
from bayesfish.families.ages.history import History
from bayesfish.inference.sampler.density import density_of, one_thread
from bayesfish.inference.workings import workings_of

VARIANTS = {
    "default": {},
    "sam": {"equations": "sam"},
    "recruits walk": {"recruitment": "random_walk"},
    "ages independent": {"correlated_ages": []},
    "years independent": {"priors": {"year_correlation": bf.Fixed(value=0)}},
    "years free": {"priors": {"year_correlation": bf.Beta(alpha=3, beta=6)}},
}


def ssb_at_the_mode(model: bf.AgeStructuredModel, data: bf.AgeData) -> np.ndarray:
    target = workings_of(model).prepare(data)
    with one_thread():
        mode = target.marginal(density_of(target)).maximum(target.start(None), 0.05)
    history = History.of(target.structure.equations(target.values(mode.position), target.inputs, np), data)
    return history.ssb[0, : history.last + 1]


def errors(variant: str, stock: str) -> dict[str, object]:
    model, data, answer = bf.AgeStructuredModel(**VARIANTS[variant]), read(stock), answers().loc[stock]
    whole, peel = ssb_at_the_mode(model, data), ssb_at_the_mode(model, data.until(data.catch_years[-6]))
    published = np.nan if answer["published_role"] == "other_year" else abs(np.log(whole[-1] / answer["terminal_ssb"]))
    official = published if answer["published_role"] == "official" else np.nan
    labels = {"variant": variant, "species": answer["species"]}
    return labels | {"published": published, "official": official, "peel": abs(np.log(peel[-1] / whole[-6]))}


def main() -> None:
    with ProcessPoolExecutor(2) as pool:
        table = pd.DataFrame(pool.map(errors, *zip(*product(VARIANTS, answers().index), strict=True)))
    scores = ["published", "official", "peel"]
    held_out = []
    # Default SAM made several of the published fits, so it stands beside the variants and is not one of them.
    candidates = table[table["variant"] != "sam"]
    for species, own in candidates.groupby("species"):
        others = candidates[candidates["species"] != species]
        chosen = others.groupby("variant")[scores].mean().mean(axis=1).idxmin()
        print(f"Without {species}: {chosen}")
        held_out.append(own[own["variant"] == chosen].assign(variant="chosen without the species"))
    by_variant = pd.concat([table, *held_out]).groupby("variant", sort=False)[scores]
    print(np.exp(by_variant.agg(["median", "mean"])).round(2).to_string())


if __name__ == "__main__":
    main()
