"""The cost of a yield grid with 4,000 draws, against the bare incomplete-beta calls that it needs. Linux only."""

import resource
import timeit

import numpy as np
from scipy import special

import bayesfish as bf

DRAWS = 4000
FISHING, AGES = np.linspace(0.02, 2, 50), np.linspace(0.5, 8, 50)
PRIORS = {
    "k": bf.LogNormal(median=0.26, cv=0.1),
    "b": bf.Normal(mean=3.2, sd=0.05),
    "natural_mortality": bf.LogNormal(median=0.25, cv=0.25),
}


def main() -> None:
    rng = np.random.default_rng(1)
    k, b, natural = (prior.quantile(rng.uniform(size=DRAWS)) for prior in PRIORS.values())
    q, x = b + 1, np.exp(-k * AGES[:, None])
    ps = [(natural + fishing) / k for fishing in FISHING]
    bare = min(timeit.repeat(lambda: [special.betainc(p, q, x).size for p in ps], number=1, repeat=3))
    for last_age in (None, 15):
        model = bf.YieldPerRecruit(
            **PRIORS, fishing_mortality=0.45, age_at_capture=2, last_age=last_age, draws=DRAWS, random_seed=1
        )
        took = min(timeit.repeat(lambda model=model: model.grid(FISHING.tolist(), AGES.tolist()), number=1, repeat=3))
        print(f"last age {last_age}: {took:.2f} s, {took / bare:.2f} x the {bare:.2f} s of one betainc for each cell")
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    main()
