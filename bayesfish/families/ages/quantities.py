"""From the history of each draw to its reference points, its status, and the stock at the end of the data."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from bayesfish.families.ages import per_recruit, reference_points
from bayesfish.families.ages.history import History
from bayesfish.families.ages.options import Options
from bayesfish.families.ages.recruitment import Curves, recruiter_of, steepness_of
from bayesfish.families.ages.reference_points import PROXY_SHARE, TRIGGER_OVER_LIMIT, Basis
from bayesfish.families.ages.stock import AgedStock, MsyPoints
from bayesfish.families.recruitment.curves import Recruiter
from bayesfish.families.stock import Fishing, Precaution
from bayesfish.inference.posterior import ar1
from bayesfish.inference.posterior.parameters import Floats

OF_THE_CURVE = ("curve_kind", "curve_alpha", "curve_beta", "curve_sd", "curve_autocorrelation")
NOISE_SEED = 25


def scalars_of(history: History, recruiter: Recruiter, options: Options) -> dict[str, Floats]:
    """Give the reference points and the last catch year's state, by draw."""
    schedules, curve = history.schedules(), recruiter.curve
    assert isinstance(curve, Curves)
    assert recruiter.autocorrelation is not None
    unfished = per_recruit.unfished_spawners(schedules)
    f_40 = per_recruit.rate_leaving(PROXY_SHARE, schedules)
    of_curve = reference_points.on_the_curve(schedules, curve)
    basis = reference_points.basis_of(options, of_curve)
    if basis == Basis.CURVE:
        points, capacity = of_curve, np.maximum(curve.equilibrium(unfished), 1e-100)
    else:
        recruits = history.recruits[:, : history.last + 1].mean(axis=1)
        rate = f_40 if options.f_msy is None else np.full_like(f_40, options.f_msy)
        points, capacity = reference_points.at_mean_recruitment(schedules, rate, recruits), unfished * recruits
    b_lim = options.b_lim or reference_points.limit_of(history, points.spawners)
    ssb, fbar = history.ssb[:, history.last], history.fbar[:, history.last]
    parameters = curve.which, curve.alpha, curve.beta, recruiter.sd, recruiter.autocorrelation
    found = {
        "ssb": ssb,
        "fbar": fbar,
        "recruits": history.recruits[:, history.last],
        "msy": points.catch,
        "b_msy": points.spawners,
        "harvest_msy": points.harvest_rate,
        "fishing_mortality_msy": points.harvest_rate,
        "depletion": ssb / capacity,
        "b_over_b_msy": ssb / points.spawners,
        "harvest_over_harvest_msy": fbar / points.harvest_rate,
        "unfished_ssb": capacity,
        "b_lim": b_lim,
        "b_trigger": options.b_trigger or TRIGGER_OVER_LIMIT * b_lim,
        "f_0_1": per_recruit.rate_of_slope(0.1, schedules),
        "f_max": per_recruit.rate_of_slope(0.0, schedules),
        "f_40": f_40,
        "curve_msy": of_curve.catch,
        "curve_f_msy": of_curve.harvest_rate,
        "curve_b_msy": of_curve.spawners,
        "steepness": steepness_of(curve.alpha * unfished),
        "basis": float(basis),
        **dict(zip(OF_THE_CURVE, parameters, strict=True)),
    }
    return {name: each + np.zeros_like(ssb) for name, each in found.items()}


def series_of(history: History, scalars: Mapping[str, Floats]) -> dict[str, Floats]:
    """Give the series of the catch years, by draw."""
    ssb, fbar, recruits, total = (
        each[:, : history.last + 1] for each in (history.ssb, history.fbar, history.recruits, history.total_biomass)
    )
    return {
        "yearly_ssb": ssb,
        "yearly_fbar": fbar,
        "yearly_recruits": recruits,
        "total_biomass": total,
        "fitted_catch": history.catch,
        "yearly_depletion": ssb / scalars["unfished_ssb"][:, None],
        "yearly_b_over_b_msy": ssb / scalars["b_msy"][:, None],
        "yearly_harvest_over_harvest_msy": fbar / scalars["harvest_msy"][:, None],
    }


def stock_after(history: History, scalars: Mapping[str, Floats], *, noisy: bool = True) -> AgedStock:
    """Give the stocks at the start of the year after the last catch.

    If a survey was taken in that year, its numbers are the model's own. Otherwise they are the last year's survivors,
    with recruits from the curve.
    """
    rng = np.random.default_rng(NOISE_SEED)
    year = min(history.last + 1, len(history.data.years) - 1)
    recruiter = recruiter_of(*(scalars[name] for name in OF_THE_CURVE))
    if scalars["basis"][0] != Basis.CURVE:  # A curve that is not settled is not followed beyond the spawners seen.
        assert isinstance(recruiter.curve, Curves)
        recruiter = replace(recruiter, curve=replace(recruiter.curve, most_spawners=history.ssb.max(axis=1)))
    waiting, residual = _unborn_classes(history, year, recruiter, rng if noisy else None)
    stock = AgedStock(
        numbers=history.numbers[:, year].T,
        waiting=waiting,
        schedules=history.schedules(year),
        later=history.schedules(),
        recruiter=recruiter,
        capacity=scalars["unfished_ssb"],
        last_catch=history.catch[:, -1],
        last_rate=scalars["fbar"],
        points=MsyPoints(*(scalars[name] for name in ("b_msy", "harvest_msy", "msy", "harvest_msy"))),
        precaution=Precaution(scalars["b_lim"], scalars["b_trigger"], float(np.min(scalars.get("f_p05", np.inf)))),
        residual=residual,
        recruitment_varies=noisy,
        survival_sd=scalars["survival_sd"] if noisy else None,
    )
    if year == history.last:
        stock = stock.fished(Fishing(stock.last_rate, is_rate=True), rng)
    reported = history.data.catch[-1]
    return replace(stock, last_catch=reported + 0 * stock.last_catch)


def _unborn_classes(
    history: History, year: int, recruiter: Recruiter, rng: np.random.Generator | None
) -> tuple[Floats | None, Floats]:
    """Give the year classes that were spawned before this year and recruit after it, and the last residual."""
    lag = int(history.data.ages[0])
    mean = recruiter.curve.recruits(history.ssb[:, max(year - lag, 0)])
    residual = np.log(history.recruits[:, year] / np.maximum(mean, 1e-300)) / recruiter.sd + recruiter.sd / 2
    waiting = np.empty((max(lag - 1, 0), len(mean)))
    for ahead in range(1, lag):
        if rng is not None:
            residual = ar1.following(residual, recruiter.autocorrelation, rng.standard_normal(len(mean)))
        spawners = history.ssb[:, max(year + ahead - lag, 0)]
        waiting[-ahead] = recruiter.recruits(spawners, None if rng is None else residual)
    return waiting if lag else None, residual
