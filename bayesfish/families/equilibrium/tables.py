"""Tables made from an equilibrium fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayesfish.families.equilibrium.curves import log_decline
from bayesfish.families.equilibrium.structure import PRESSURE
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.workings import check_figure, workings_of

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


def lines_by_effort(fit: Fit) -> dict[str, pd.DataFrame]:
    """Tabulate the catch rate by effort, for each period or "" for one curve.

    `lower` and `upper` are the limits of the curve, and `year_lower` and `year_upper` those of one year's catch rate.
    """
    check_figure(fit, "equilibrium_fit", "an equilibrium model")
    posterior = fit.draws["posterior"]
    draws = fit.quantities()
    classical = fit.classical()["estimate"]
    exponential = workings_of(fit.model).settings()["curve"] == "fox"
    constant = fit.draws["constant_data"]
    effort = np.linspace(0, 1.3, 131) * float(constant["effort"].max())
    sd = draws["observation_sd"].reshape(-1, 1)
    errors = np.exp(sd * np.random.default_rng(0).permutation(ndtri((np.arange(len(sd)) + 0.5) / len(sd)))[:, None])
    tables = {}
    labels = posterior["period"].to_numpy() if "period" in posterior["msy"].dims else [""]
    for label, reach in zip(labels, constant["max_effort"].to_numpy(), strict=True):
        shares = effort / reach
        virgin, pressure = (name + (f"[{label}]" if label else "") for name in ("virgin_cpue", PRESSURE))
        curve = draws[virgin].reshape(-1, 1) * np.exp(log_decline(exponential, draws[pressure].reshape(-1, 1) * shares))
        columns = quantiles(curve) | {
            "classical": classical[virgin] * np.exp(log_decline(exponential, classical[pressure] * shares))
        }
        of_a_year = quantiles(curve * errors)
        columns |= {f"year_{end}": of_a_year[end] for end in ("lower", "upper")}
        tables[str(label)] = pd.DataFrame(columns, effort)
    return tables


def change_year_probabilities(fit: Fit) -> pd.Series | None:
    if "change_year" not in fit.draws["posterior"]:
        return None
    shares = pd.Series(fit.pooled("change_year").astype(int)).value_counts(normalize=True)
    return shares.reindex(fit.draws["observed_data"]["year"].to_numpy(), fill_value=0.0)
