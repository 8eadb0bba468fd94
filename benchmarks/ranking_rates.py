"""How often ranking prefers a change in productivity, on simulated stocks with one and without.

python benchmarks/ranking_rates.py [STOCKS]

Each has 40 years and two surveys. The change halves productivity from the 24th year, which the `regime` model is told.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd
from stocks import in_parallel

import bayesfish as bf

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.families.biomass.spict.simulated import PRIORS, records

CHANGES = {
    "constant": {},
    "regime": {"productivity_change[2018]": bf.LogNormal(median=1, log_sd=0.5)},
    "drift": {"productivity_sd": bf.LogNormal(median=0.08, log_sd=0.5)},
}
SHORT = {"draws": 600, "tune": 200, "chains": 2, "retries": 1, "cores": 1, "progressbar": False}


def gains(job: tuple[int, bool]) -> list[dict]:
    seed, changes = job
    warnings.simplefilter("ignore")
    data = bf.read_fishery(records(seed, 40, productivity=lambda time: 0.5 if changes and time >= 2018 else 1))
    models = [bf.SpictModel(priors=PRIORS | own, name=name, steps_per_year=2) for name, own in CHANGES.items()]
    scores = bf.compare([model.fit(data, random_seed=seed, **SHORT) for model in models], first_year=2015, cores=1)[
        "elpd"
    ]
    return [
        {"changes": changes, "model": name, "gain": scores[name] - scores["constant"]} for name in list(CHANGES)[1:]
    ]


def main(count: int = 20) -> None:
    jobs = [(seed, changes) for seed in range(count) for changes in (True, False)]
    rows = pd.DataFrame([row for found in in_parallel(gains, jobs) for row in found])
    rows = rows.assign(first=rows["gain"] > 0, by_over_4=rows["gain"] > 4)
    print(rows.groupby(["changes", "model"]).mean().round(2).to_string())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
