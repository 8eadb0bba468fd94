"""From lengths to advice. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
RANGES = {"L_inf": (55, 65), "k": (0.16, 0.25), "M": (0.22, 0.4), "L50": (31, 37), "L95": (37, 44)}
PRIORS = {name: bf.LogNormal.between(*ends) for name, ends in RANGES.items()}
COLUMNS = ["median", "lower", "upper", "classical"]

alone = bf.LengthModel("lbspr", priors=PRIORS).fit(bf.read_lengths(bf.example("simulated_lengths")), random_seed=1)
print(alone.summary().loc[["spr", "f_over_m"], COLUMNS])

data = bf.read_lengths(bf.example("simulated_lengths"), catches=bf.example("simulated_catches"))
result = bf.assess(data, priors=PRIORS, refits=False, random_seed=1)
print(result, result.fit.summary().loc[["spr", "f_over_m", "depletion", "msy"], COLUMNS], sep="\n")
print(result.advice[["option", "catch", "p_below_limit"]])
print(result.sensitivity.sort_values("change", key=abs)[["assumption", "change"]].tail(3))
bf.plots.standard_panels(result.fit).savefig(folder / "panels.png", dpi=80)
bf.plots.length_fit(result.fit).savefig(folder / "lengths.png", dpi=80)

print(bf.advise(data, priors={"L_inf": 60, "k": 0.2}).sentence())
