"""From raw tables to advice. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import numpy as np

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
COLUMNS = ["median", "lower", "upper", "classical"]
PROXY_LOG_SD = 0.5  # How far F_0.1 may be from F_MSY: our own choice.

growth = bf.GrowthModel().fit(bf.read_measurements(bf.example("simulated_growth")), random_seed=1)
mortality = bf.MortalityModel("unfished_stock").fit(bf.read_measurements(bf.example("croaker_unfished")), random_seed=1)
per_recruit = bf.YieldPerRecruit(
    L_inf=growth,
    k=growth,
    natural_mortality=(mortality, "natural_mortality[3.5-4.5]"),
    fishing_mortality=0.3,
    age_at_capture=1,
    random_seed=1,
)
proxy = per_recruit.summary().loc["fishing_mortality_0_1"]
own_log_sd = np.log(proxy["upper"] / proxy["lower"]) / (2 * 1.96)
productivity = bf.LogNormal(median=proxy["median"], log_sd=np.hypot(own_log_sd, PROXY_LOG_SD))
print(growth.summary()[COLUMNS], mortality.summary()[COLUMNS], proxy, productivity, sep="\n")

fleets = bf.FishingPowerModel(reference="trawlers").fit(bf.read_fleets(bf.example("simulated_fleets")), random_seed=1)
print(fleets.summary()[COLUMNS].head(2))
bf.plots.standardised_index(fleets).savefig(folder / "index.png", dpi=80)
data = bf.read_fishery(fleets.tables()["standardised"].reset_index())

for name, priors in {"default": {}, "informed": {"harvest_msy": productivity}}.items():
    model = bf.ProductionModel(priors=priors | {"initial_depletion": "lightly fished"}, name=name)
    fit = model.fit(data, random_seed=1)
    projection = bf.project(fit, catch=[2000, 2500], years=10)
    print(name, fit.summary().loc[["msy", "harvest_msy", "b_over_b_msy"], COLUMNS], projection, sep="\n")
    print("The largest catch with a 5% risk of being below the limit:", projection.largest(event="below_limit"))
