"""Pacific halibut. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
data = bf.read_fishery(bf.example("halibut"), missing_catch="skip")
models = {
    "given": bf.EquilibriumModel("regimes", lags=[0, 1], change_years=[1942]),
    "inferred": bf.EquilibriumModel("regimes", lags=[0, 1]),
    "fox": bf.EquilibriumModel("fox", lags=[0, 1], change_years=[1942]),
}
for name, model in models.items():
    fit = model.fit(data, random_seed=1)
    print(name, fit.summary()[["median", "lower", "upper", "classical"]], fit.probabilities(), sep="\n")
    if name != "given":
        bf.plots.equilibrium_fit(fit).savefig(folder / f"{name}.png", dpi=80)
print(bf.rank_curves(data, lags=[0, 1]))
dynamic = bf.ProductionModel(priors={"initial_depletion": bf.LogNormal.between(0.1, 0.6)})
print(dynamic.fit(bf.read_fishery(bf.example("halibut"), missing_catch="estimate"), random_seed=1).summary().loc["msy"])
