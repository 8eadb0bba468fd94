"""Senegalese sompat and shrimp. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
for stock in ("sompat", "shrimp"):
    data = bf.read_fishery(bf.example(stock), missing_catch="skip")
    for curve in ("fox", "schaefer"):
        fit = bf.EquilibriumModel(curve).fit(data, random_seed=1)
        table = fit.summary().loc[["msy", "effort_msy"], ["median", "lower", "upper", "classical"]]
        print(stock, curve, table, fit.probabilities(), sep="\n")
    print(bf.rank_curves(data))
    bf.plots.equilibrium_fit(fit).savefig(folder / f"{stock}.png", dpi=80)
