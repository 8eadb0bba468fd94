"""Georges Bank haddock under noise. Prints the page's numbers, and draws its figure here or in the folder given."""

import sys
from pathlib import Path

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
haddock = bf.StochasticSchaefer(r=0.4, K=129_000, sd=0.125**0.5, noise="three_point")
print(haddock.optimum(runs=4000, years=2000, random_seed=1))
print(haddock.long_run_catch([0.17, 0.2], runs=4000, years=2000, random_seed=1))
projection = bf.project(haddock, msy_share=[0.7, 1], harvest_rate=[0.17, 0.2], years=50, random_seed=1)
print(projection.risk.query("year in (20, 50)")[["policy", "value", "year", "p_extinct", "classical_ever_extinct"]])
print(projection.largest("catch", risk=0.05))
bf.plots.projection_fans(projection).savefig(folder / "policies.png", dpi=90)
