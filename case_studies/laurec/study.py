"""The two stocks of Laurec et al. Prints the page's numbers, and draws its figures here or in the folder given."""

import sys
from pathlib import Path

import bayesfish as bf

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
for name, efforts in {"laurec_1": range(550, 951, 50), "laurec_2": range(700, 1701, 100)}.items():
    stock = bf.read_stock(bf.example(name))
    print(name, stock.reference_points())
    for noise in ("catchability", "both", "recruitment"):
        simulation = bf.simulate(stock, effort=efforts, noise=noise, random_seed=1)
        print(noise, simulation.risk.query("year == 50").set_index("effort")["p_extinct"].round(2).to_dict())
    bf.plots.extinction_risk(simulation).savefig(folder / f"{name}.png", dpi=90)
survivors = bf.simulate(bf.read_stock(bf.example("laurec_1")), effort=[600, 650, 700], random_seed=1)
bf.plots.spawner_histograms(survivors).savefig(folder / "survivors.png", dpi=90)
