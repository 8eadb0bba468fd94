"""From the equations at each draw to its reference points, its status, and the stock at the end of the data."""

from collections.abc import Mapping

import numpy as np

from bayesfish.families.ages import per_recruit, reference_points
from bayesfish.families.ages.reference_points import PROXY_SHARE, TRIGGER_OVER_LIMIT
from bayesfish.families.ages.stock import AgedStock, MsyPoints, Schedules
from bayesfish.families.lengths import draws
from bayesfish.families.lengths.population.equations import RECRUITMENT_AUTOCORRELATION
from bayesfish.families.lengths.population.structure import PopulationTarget
from bayesfish.families.recruitment.curves import Recruiter, RecruitmentCurve
from bayesfish.families.stock import Precaution
from bayesfish.inference.posterior.parameters import Floats

LIMIT_SHARE = 0.2
"""B_lim over the unfished spawning biomass."""
AT_AGE = ("next_numbers", "selectivity", "catch_weight", "fecundity")
SERIES = ("ssb", "fbar", "recruits", "spr", "f_over_m", "depletion", "b_over_b_msy", "harvest_over_harvest_msy")


def of_draws(target: PopulationTarget, values: draws.Drawn, basis: str) -> dict[str, Floats]:
    """Give the series by draw and catch year, their last values, the reference points, and what projections need."""
    found = draws.in_chunks(lambda some: _history(target, some), values)
    schedules = _schedules(found)
    unfished = found["unfished_ssb"]
    f_40 = per_recruit.rate_leaving(PROXY_SHARE, schedules)
    if basis == "curve":
        points = reference_points.on_the_curve(schedules, _curve(found))
    else:
        points = reference_points.at_mean_recruitment(schedules, f_40, np.ones(1))
    ssb, fbar = found["yearly_depletion"] * unfished[:, None], found["yearly_fbar"]
    found |= {
        "yearly_ssb": ssb,
        "yearly_spr": np.stack([per_recruit.per_recruit(schedules, each).spawners / unfished for each in fbar.T], 1),
        "yearly_f_over_m": fbar / found["natural_mortality"][:, None],
        "yearly_b_over_b_msy": ssb / points.spawners[:, None],
        "yearly_harvest_over_harvest_msy": fbar / points.harvest_rate[:, None],
        "msy": points.catch,
        "b_msy": points.spawners,
        "harvest_msy": points.harvest_rate,
        "fishing_mortality_msy": points.harvest_rate,
        "b_lim": LIMIT_SHARE * unfished,
        "b_trigger": TRIGGER_OVER_LIMIT * LIMIT_SHARE * unfished,
        "f_0_1": per_recruit.rate_of_slope(0.1, schedules),
        "f_40": f_40,
    }
    return found | {name: found[f"yearly_{name}"][:, -1] for name in SERIES}


def _history(target: PopulationTarget, values: draws.Drawn) -> draws.Drawn:
    """F is scaled to that of the age that is caught most, and a weight is that of a cohort of the unfished size."""
    stock = target.structure.equations(values, target.inputs, np)
    biology, layout = stock.biology, target.layout
    scale = stock.unfished_recruits * layout.catch_unit
    peak = stock.selectivity.max(axis=-1, keepdims=True)
    numbers = stock.numbers.reshape(-1, len(layout.years), len(layout.ages))
    by_draw = np.ones((len(numbers), 1))
    found = {
        "yearly_depletion": stock.depletion[:, :-1],
        "yearly_fbar": stock.rates * peak,
        "yearly_recruits": numbers[:, :-1, 0],
        "total_biomass": (numbers[:, :-1] * (scale * stock.stock_weight)[..., None, :]).sum(axis=-1),
        "fitted_catch": stock.catches * layout.catch_unit,
        "next_numbers": numbers[:, -1],
        "selectivity": by_draw * stock.selectivity / peak,
        "catch_weight": by_draw * scale * stock.catch_weight,
        "fecundity": by_draw * scale * stock.fecundity,
    }
    scalars = {
        "unfished_ssb": scale * stock.unfished_spawners,
        "compensation": stock.compensation,
        "last_residual": stock.recruitment_residuals()[:, -1:],
        "sl95": (biology["sl50"] + biology["selectivity_width"]) * target.samples.scale,
    } | {name: biology[name] for name in ("natural_mortality", "recruitment_sd")}
    if target.structure.has_index:
        logs = stock.log_indices.reshape(len(numbers), -1, len(layout.years))
        found["fitted_index"] = np.exp(logs) * layout.index_units[:, None]
    return found | {name: (by_draw * each)[:, 0] for name, each in scalars.items()}


def _schedules(found: Mapping[str, Floats]) -> Schedules:
    selectivity, weight, fecundity = (found[name].T for name in ("selectivity", "catch_weight", "fecundity"))
    return Schedules(found["natural_mortality"][None], selectivity, weight, fecundity, has_plus_group=True)


def _curve(found: Mapping[str, Floats]) -> RecruitmentCurve:
    compensation, unfished = found["compensation"], found["unfished_ssb"]
    return RecruitmentCurve("beverton_holt", compensation / unfished, (compensation - 1) / unfished)


def stock_after(found: Mapping[str, Floats], last_catch: float) -> AgedStock:
    """Give the stocks at the start of the year after the last catch."""
    return AgedStock(
        numbers=found["next_numbers"].T,
        waiting=None,
        schedules=_schedules(found),
        recruiter=Recruiter(_curve(found), found["recruitment_sd"], None, np.array([RECRUITMENT_AUTOCORRELATION])),
        residual=found["last_residual"],
        capacity=found["unfished_ssb"],
        last_catch=found["fitted_catch"][:, -1] if np.isnan(last_catch) else np.full_like(found["fbar"], last_catch),
        last_rate=found["fbar"],
        points=MsyPoints(*(found[name] for name in ("b_msy", "harvest_msy", "msy", "harvest_msy"))),
        precaution=Precaution(found["b_lim"], found["b_trigger"], float(np.min(found.get("f_p05", np.inf)))),
    )
