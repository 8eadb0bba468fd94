"""From ages to the risk of extinction. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent

fit = bf.AgeStructuredModel().fit(bf.read_ages(bf.example("simulated_ages"), fbar="3-6"), random_seed=1)
print(fit.summary().loc[["ssb", "fbar", "msy", "harvest_msy", "b_lim"], ["median", "lower", "upper", "classical"]])
bf.plots.standard_panels(fit).savefig(folder / "panels.png", dpi=80)

for policy in ({"harvest_rate": [0.4, 0.8, 1.2, 1.6]}, {"catch": [100_000, 125_000, 150_000]}):
    projection = bf.project(fit, years=30, random_seed=1, **policy)
    last = projection.risk[projection.risk["year"] == projection.risk["year"].max()]
    print(last[["policy", "value", "catch_median", "p_below_limit", "p_ever_extinct"]].to_string(index=False))
bf.plots.projection_risk(projection).savefig(folder / "risk.png", dpi=80)
