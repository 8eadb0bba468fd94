"""How safe a production model's ICES advice is when the truth has ages: python age_closed_loop.py DIR [TARGET...]

DIR holds the fits that real_ages.py kept. Each is the truth, and Schaefer's model is fitted again for every TAC.
"""

import sys
import warnings
from pathlib import Path

import pandas as pd

import bayesfish as bf

STOCKS = ("arctic_cod_2020", "north_sea_herring_2015", "north_sea_turbot_2018")
TERMS = {"years": 16, "interval": 3, "replicates": 40, "random_seed": 1}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rules = [f"ices:target={target}" for target in sys.argv[2:] or [1]]
    tables = {}
    for stock in STOCKS:
        fit = bf.load(Path(sys.argv[1]) / f"{stock}.nc")
        # With perfect information and the rule for stocks with ages, for comparison.
        known = bf.evaluate(fit, rule="ices", estimation_sd=0, **TERMS).performance.assign(rule="ices, on the truth")
        tables[stock] = pd.concat([bf.evaluate(fit, rule=rules, **TERMS).performance, known]).set_index("rule")
    columns = ["risk_1", "risk_1_se", "risk_3", "p_overfishing", "mean_catch", "failed_refits"]
    print(pd.concat(tables)[columns].round(3).to_string())
