"""Simulated spawners and recruits, from equations written apart from the package's own."""

import numpy as np
import pandas as pd

CURVES = {
    "ricker": lambda s, alpha=4, beta=0.002, **_: alpha * s * np.exp(-beta * s),
    "beverton_holt": lambda s, alpha=4, beta=0.002, **_: alpha * s / (1 + beta * s),
    "depensatory_ricker": lambda s, alpha=4, beta=0.002, delta=0.01: (
        alpha * s * np.exp(-beta * s) * (1 - np.exp(-delta * s))
    ),
}


def simulated_pairs(curve="ricker", years=60, sd=0.3, b=0, rho=0, effect=0, errors=(0, 0), mean=False, seed=1):
    rng = np.random.default_rng(seed)
    spawners, sst = rng.lognormal(np.log(300), 0.9, years), rng.normal(size=years)
    sst = 10 + 2 * (sst - sst.mean())
    residuals = [rng.normal()]
    for _ in range(years - 1):
        residuals.append(rho * residuals[-1] + rng.normal(0, np.sqrt(1 - rho**2)))
    spread = sd + b / spawners
    recruits = CURVES[curve](spawners) * np.exp(effect * (sst - 10) + spread * residuals - mean * spread**2 / 2)
    table = {
        "spawners": spawners * rng.lognormal(0, errors[0], years),
        "recruits": recruits * rng.lognormal(0, errors[1], years),
    }
    return pd.DataFrame({"year": 1800 + np.arange(years), **table} | ({"sst": sst} if effect else {}))
