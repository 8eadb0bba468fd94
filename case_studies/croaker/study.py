"""The Congo croaker. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
COLUMNS = ["median", "lower", "upper", "classical"]
CHANGES = [
    {"effort": 0.75},
    {"effort": 1.5},
    {"age_at_capture": 3},
    {"age_at_capture": 3.4, "effort": 2},
]

fits = {}
for method, table in [
    ("abundance_ratios", "samples"),
    ("cohort_cpue", "cohorts"),
    ("annual_catches", "catches"),
    ("unfished_stock", "unfished"),
]:
    fit = fits[method] = bf.MortalityModel(method).fit(
        bf.read_measurements(bf.example(f"croaker_{table}")), random_seed=1
    )
    print(method, fit.summary()[COLUMNS].to_string(), fit.probabilities(), sep="\n")
bf.plots.measurement_fit(fits["abundance_ratios"]).savefig(folder / "mortality.png", dpi=80)

constant_rates = bf.YieldPerRecruit(
    total_mortality=(fits["abundance_ratios"], "mean_total_mortality"),
    natural_mortality=bf.LogNormal.between(0.12, 0.36),
    k=0.26,
    t0=-0.771,
    age_at_capture=2,
    name="croaker",
    random_seed=1,
)
by_interval = bf.read_yield(bf.example("croaker_seasons"), random_seed=1)
for model, changes in [(constant_rates, CHANGES), (by_interval, [*CHANGES, {"closed": [[0.0, 0.2]]}])]:
    print(model.summary())
    for change in changes:
        print(change, model.change(**change).round(3).to_dict())
bf.plots.isopleths(constant_rates).savefig(folder / "isopleths.png", dpi=80)
