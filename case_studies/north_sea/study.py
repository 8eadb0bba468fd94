"""North Sea plaice and cod. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
# For illustration: the chapter names these errors, and gives no sizes.
TAGGING_ERRORS = {
    "reporting_rate": bf.Beta(mean=0.8, sd=0.1),
    "tagging_death": bf.Beta(mean=0.1, sd=0.05),
    "tag_loss": bf.HalfNormal(sd=0.3),
    "relative_vulnerability": bf.LogNormal(median=1, cv=0.2),
}

for table, model, drawn in [
    ("plaice_ages", bf.MortalityModel("catch_curve"), False),
    ("plaice_effort", bf.MortalityModel("mortality_on_effort"), True),
    ("cod_tags", bf.MortalityModel("tagging"), True),
    ("cod_tags", bf.MortalityModel("tagging", priors=TAGGING_ERRORS), False),
]:
    fit = model.fit(bf.read_measurements(bf.example(table)), random_seed=1)
    print(table, fit.summary()[["median", "lower", "upper", "classical"]].to_string(), fit.classical(), sep="\n")
    if drawn:
        bf.plots.measurement_fit(fit).savefig(folder / f"{table}.png", dpi=80)
