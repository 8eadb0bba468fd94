"""Eastern Atlantic yellowfin. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import pandas as pd

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
data = bf.read_fishery(bf.example("yellowfin"))
fits = {curve: bf.ProductionModel(curve).fit(data, random_seed=1) for curve in ("schaefer", "fox", "pella_tomlinson")}
for curve, fit in fits.items():
    print(curve, fit.summary().loc[["msy", "effort_msy", "b_over_b_msy"], ["median", "lower", "upper", "classical"]])
projections = {curve: bf.project(fit, catch=[80, 93, 110, 130]) for curve, fit in fits.items()}
risk = pd.concat(each.risk for each in projections.values()).query("year == 2005")
print(risk[["model", "value", "p_ever_extinct", "classical_ever_extinct"]])
bf.plots.kobe(fits["schaefer"]).savefig(folder / "kobe.png", dpi=90)

loosened = {
    "initial_depletion": bf.Uniform(lower=0.7, upper=1),
    "fishing_mortality_msy": bf.LogNormal.between(0.4, 0.9),
}
for priors in (loosened, {}):
    laloe = bf.InaccessibleBiomassModel(priors=priors).fit(data, random_seed=1)
    print(laloe.summary()[["median", "lower", "upper", "classical"]].to_string(), laloe.probabilities(), sep="\n")
bf.plots.area_equilibria(laloe).savefig(folder / "equilibria.png", dpi=90)
