"""How often the intervals hold the truth of simulated stocks, and the error beside the classical one.

python benchmarks/calibration.py [STOCKS] [DESIGN...]

The design "priors" is simulation-based calibration. In the others the priors or the model are wrong.
Half the stocks are fitted with Schaefer's curve and half with Fox's, which is their own curve if they have one.
"""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from aged_stock import aged
from scipy import stats
from stocks import Truth, fished, from_priors, in_parallel

import bayesfish as bf

# A rank needs fewer draws than advice does.
SETTINGS = {"draws": 500, "tune": 300, "chains": 2, "retries": 0, "cores": 1, "progressbar": False}
SAID_TO_BE_LIGHT = {"initial_depletion": "lightly fished", "fishing_level": bf.LogNormal.between(0.03, 0.5)}


def drifting(seed: int, shape: float) -> tuple[pd.DataFrame, Truth]:
    """One catch rate, whose catchability rises by 2% a year."""
    table, truth = fished(seed, shape)
    table["cpue"] *= 1.02 ** np.arange(len(table))
    return table.drop(columns="survey"), truth


def light(seed: int, shape: float) -> tuple[pd.DataFrame, Truth]:
    """One catch rate, and F never above about a third of F_MSY."""
    table, truth = fished(seed, shape, peak=(0.1, 0.35))
    return table.drop(columns="survey"), truth


DESIGNS = {
    "priors": from_priors,
    "fished": fished,
    "aged": lambda seed, _: aged(seed),
    "drifting": drifting,
    "light": light,
    "said_light": light,
}


def one_stock(design: str, seed: int) -> list[dict]:
    warnings.simplefilter("ignore")
    curve, shape = (("schaefer", 2), ("fox", 1))[seed % 2]
    table, truth = DESIGNS[design](seed, shape)
    model = bf.ProductionModel(curve, priors=SAID_TO_BE_LIGHT if design == "said_light" else {})
    fit = model.fit(bf.read_fishery(table), random_seed=seed, **SETTINGS)
    rows = []
    for name, true in truth.items():
        draws, classical = fit.draws["posterior"][name].to_numpy(), fit.classical().loc[name]
        rows.append(
            {
                "quantity": name,
                "rank": np.mean(draws < true),
                "log_ratio": np.log(np.median(draws) / true),
                "classical_error": abs(np.log(classical["estimate"] / true)),
                "classical_covers": classical["lower"] <= true <= classical["upper"],
            }
        )
    return rows


def summarise(rows: pd.DataFrame) -> pd.Series:
    both = rows.dropna(subset="classical_error")
    return pd.Series(
        {
            "95% coverage": (abs(rows["rank"] - 0.5) <= 0.475).mean(),
            "50% coverage": (abs(rows["rank"] - 0.5) <= 0.25).mean(),
            "p of uniform ranks": stats.kstest(rows["rank"], "uniform").pvalue,
            "median ratio to the truth": np.exp(rows["log_ratio"].median()),
            "with a classical estimate": len(both) / len(rows),
            "median error, of those": np.expm1(both["log_ratio"].abs().median()),
            "classical median error": np.expm1(both["classical_error"].median()),
            "classical 95% coverage": both["classical_covers"].mean(),
        }
    )


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 400
    for design in sys.argv[2:] or DESIGNS:
        rows = pd.DataFrame([row for stock in in_parallel(partial(one_stock, design), range(count)) for row in stock])
        table = pd.DataFrame({name: summarise(own) for name, own in rows.groupby("quantity", sort=False)})
        print(f"{count} simulated stocks, design {design!r}\n{table.round(3).to_string()}\n", flush=True)
        if design == "priors" and not table.loc["95% coverage"].between(0.92, 0.98).all():
            raise SystemExit("The 95% coverage is outside 92-98%.")


if __name__ == "__main__":
    main()
