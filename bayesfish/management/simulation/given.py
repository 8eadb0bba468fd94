"""The runs of an `AgeStructuredStock`, ready to be run forward."""

from dataclasses import replace

import numpy as np

from bayesfish.errors import ConvergenceWarning, InputError, warn
from bayesfish.families.ages.stock import AgedStock, MsyPoints
from bayesfish.families.recruitment.curves import Recruiter
from bayesfish.families.recruitment.reference_points import with_life_history
from bayesfish.management.simulation import stock_recruitment
from bayesfish.management.simulation.age_structured import AgeStructuredStock
from bayesfish.management.simulation.cohorts import virgin_stock
from bayesfish.management.simulation.start import moved_to
from bayesfish.management.simulation.stock_recruitment import StockRecruitment
from bayesfish.support.text import share_text


def at_start(stock: AgeStructuredStock, recruiter: Recruiter, runs: int, noise: str) -> AgedStock:
    virgin = virgin_stock(stock.life_history, recruiter, stock.density_dependence, runs)
    sd = stock.catchability_sd if noise in ("catchability", "both") else 0.0
    return replace(
        moved_to(stock.start, virgin, stock.life_history, stock.recruitment),
        gear=replace(virgin.gear, sd=sd, correlation_with_recruitment=stock.noise_correlation),
        recruitment_varies=noise in ("recruitment", "both"),
    )


def possible_stocks(stock: AgeStructuredStock, runs: int) -> AgedStock:
    """Give the runs with their own noise and their reference points."""
    recruiter = stock_recruitment.for_runs(stock.recruitment, runs)
    check_noise(stock, recruiter, stock.noise)
    return _with_msy(stock, at_start(stock, recruiter, runs, stock.noise))


def classical_stock(stock: AgeStructuredStock) -> AgedStock | None:
    point = stock_recruitment.point_estimate(stock.recruitment)
    return None if point is None else _with_msy(stock, at_start(stock, point, 1, "none"))


def _with_msy(stock: AgeStructuredStock, runs: AgedStock) -> AgedStock:
    life = stock.life_history
    effective = with_life_history(runs.recruiter.curve, life)
    nominal = with_life_history(runs.recruiter.curve, life, stock.density_dependence)
    points = MsyPoints(
        spawners=np.maximum(effective["spawners_msy"], 1e-100),
        harvest_rate=np.clip(effective["effort_msy"] * runs.gear.catchability, 1e-100, runs.largest_rate),
        catch=effective["msy"],
        effort=np.minimum(nominal["effort_msy"], life.heaviest_effort),
    )
    return replace(runs, points=points)


def check_noise(stock: AgeStructuredStock, recruiter: Recruiter, noise: str) -> None:
    if noise in ("catchability", "both") and not stock.catchability_sd:
        raise InputError(f"noise is {noise!r}, but catchability_sd is 0. Set it in the stock.")
    if noise in ("recruitment", "both") and not recruiter.sd.any() and recruiter.low_stock_sd is None:
        raise InputError(f"noise is {noise!r}, but recruitment_sd is 0. Set it, or choose the noise 'none'.")
    if stock.noise_correlation and noise != "both":
        warn(f"noise_correlation has no effect with the noise {noise!r}; it needs 'both'.")
    if not isinstance(stock.recruitment, StockRecruitment):
        if not stock.recruitment.converged:
            warn("The recruitment fit has NOT CONVERGED, so do not use this simulation.", ConvergenceWarning)
        doomed = np.mean(recruiter.curve.most_per_spawner * stock.life_history.spawners_per_recruit(0.0) <= 1)
        if doomed:
            warn(
                f"In {share_text(doomed)} of the runs the stock cannot replace itself even unfished, and counts as "
                "extinct. If that is surprising, check that fecundity is in the units of the fit's spawners."
            )
