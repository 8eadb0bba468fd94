"""Run every check that applies to a fit."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from bayesfish.diagnostics.checks import learning, predictive, residuals, retrospective
from bayesfish.diagnostics.checks.checklist import checklist
from bayesfish.diagnostics.checks.observations import Observed, observed_in
from bayesfish.diagnostics.checks.predictions import filter_of, predict
from bayesfish.diagnostics.checks.results import Checks
from bayesfish.errors import ConvergenceWarning, InputError, about, warn
from bayesfish.families.capabilities import Filterable, HasAges
from bayesfish.inference.fit import Fit, check_single
from bayesfish.inference.refits import can_peel
from bayesfish.inference.sampling import check_cores
from bayesfish.inference.workings import workings_of
from bayesfish.support.arguments import check_count
from bayesfish.support.text import year_list

logger = logging.getLogger(__name__)

USUAL_PEELS = 5
MAX_PEELS = 50

Tables = dict[str, pd.DataFrame]


def check(fit: Fit, *, peels: int | None = None, cores: int | None = None) -> Checks:
    """Check a fit of any family: its sampler, priors, residuals and retrospective pattern.

    The same fit always gives the same checks, fresh or loaded.

    Parameters
    ----------
    fit : Fit
        The fit of one model, and not an ensemble.
    peels : int, optional
        How many years to take off, one by one, for the retrospective analysis and the hindcasts. Each peel is a refit.
        By default 5, if the data have years; 0 skips them.
    cores : int, optional
        How many chains of a refit run at once. It does not change the result.

    Returns
    -------
    Checks
        The checklist, and the tables behind it.

    Notes
    -----
    A refit reuses the compiled model, the sampler and any `target_accept` that you gave, with a seed derived from the
    fit's. It runs two chains with a third of the draws and a quarter of the tuning, or 250 and 100 if the fit had as
    many, and retries up to three times. It gives only medians and means, so it counts as converged with R-hat at most
    1.03, 150 effective draws and at most 6 divergences. That leaves Mohn's rho with a Monte Carlo error of 0.01 to
    0.03; more `draws` in the fit lower it.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> fit = bf.read_model("jabba").fit(data, draws=500, random_seed=1)
    >>> checks = bf.check(fit, peels=0)
    >>> list(checks.checklist.columns)
    ['check', 'subject', 'result', 'finding', 'advice']
    """
    years = _last_years(check_single(fit, "check"), peels)
    cores = check_cores(cores)
    seen = observed_in(fit)
    tables = {"learning": learning.ratios(fit), "sensitivity": learning.sensitivity(fit, seen)}
    tables["survival"] = predictive.survival(fit)
    if seen is not None:
        tables |= _of_observations(seen)
        if years:
            logger.info("%s: refitting without the last years, %d times.", fit.model.name, len(years))
            tables |= _of_peels(seen, years, cores)
    checks = Checks(fit.title(), **tables, units=getattr(fit.data, "units", {}))
    return replace(checks, checklist=checklist(fit, checks))


def _last_years(fit: Fit, peels: int | None) -> range:
    """Give the last year of each peel."""
    last_year = workings_of(fit.model).last_year(fit.data)
    if peels is None:
        peels = USUAL_PEELS if can_peel(fit) else 0
    count = check_count("peels", peels, 0, MAX_PEELS)
    if last_year is not None:
        return range(last_year - 1, last_year - 1 - count, -1)
    if count:
        raise InputError(f"{fit.model.name} has no yearly observations to peel. Leave out peels.")
    return range(0)


def _of_observations(seen: Observed) -> Tables:
    kinds = predict(seen, np.random.default_rng(0))
    predictions = pd.concat({kind: each.table for kind, each in kinds.items()}, names=["kind"]).reset_index("kind")
    tables = {
        "prior_predictive": predictive.prior_predictive(seen),
        "predictions": predictions.rename(columns={"x": seen.against}).reset_index(drop=True),
        "p_values": predictive.p_values(seen, kinds),
        "calibration": predictive.calibration(kinds),
        "residuals": residuals.observation_residuals(seen, kinds),
    }
    if (own := filter_of(seen.fit)) is not None:
        tables["process_errors"], tested = residuals.process_residuals(seen, own)
        tables["residuals"] = pd.concat([tables["residuals"], tested], ignore_index=True)
        tables["conflicts"] = residuals.conflicts(seen, kinds["fitted"])
    return tables


def _of_peels(seen: Observed, years: range, cores: int | None) -> Tables:
    fit = seen.fit
    last_year = years[0] + 1
    outcomes, fitted = retrospective.peel(fit, years, cores)
    if short := [year for year, refit in fitted.items() if not refit.converged]:
        message = f"NOT CONVERGED, and left out of rho and MASE: the peels to {year_list(short)}."
        warn(about(fit.model.name, message), ConvergenceWarning)
    estimates = retrospective.estimates(fit, last_year, fitted)
    tests = retrospective.tested(retrospective.revisions(fit, fitted))
    rho = retrospective.mohns_rho(estimates, last_year).join(tests, on="quantity")
    tables = {"peels": outcomes, "retrospective": estimates, "rho": rho}
    if isinstance(workings_of(fit.model), Filterable) and fitted:
        tables["rho"].insert(2, "forecast_rho", tables["rho"]["quantity"].map(retrospective.forecast_rho(fit, fitted)))
        tables["hindcasts"] = retrospective.hindcasts(seen, last_year, fitted)
        tables["mase"] = retrospective.mase(seen.table, tables["hindcasts"], min(fitted))
    elif isinstance(workings := workings_of(fit.model), HasAges) and fitted:
        tables["hindcasts"] = retrospective.survey_hindcasts(fit, last_year, fitted)
        tables["mase"] = retrospective.mase(workings.survey_totals(fit.data), tables["hindcasts"], min(fitted))
    return tables
