"""Projections on the command line."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.cli.arguments import given
from bayesfish.cli.output import Content, Output, csv_text, figure_files, finish
from bayesfish.cli.terminal import show, show_table, show_wrapped
from bayesfish.errors import InputError, call_with, check_count, check_grid, check_number, located
from bayesfish.inference.model import Model
from bayesfish.loading import load
from bayesfish.risk import projection as projections
from bayesfish.risk.area_population import AreaPopulation
from bayesfish.risk.common import MAX_YEARS
from bayesfish.risk.policies import LEVELS, HockeyStick
from bayesfish.risk.projection import Projection
from bayesfish.risk.stochastic_schaefer import stochastic_msy
from bayesfish.text import digits, interval, percent

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit

FILES = ("risk.csv", "kobe_matrix.csv", "times.csv", "largest.csv", "stochastic_msy.csv")
_SETTINGS = ("area", "years", "interim_catch", "implementation_sd", "extinction", "limit", "effort_index", "runs")
_SHARES = (0, 0.5, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5)


def project(options: argparse.Namespace) -> int:
    if not given(options, *LEVELS, "rule"):
        raise InputError(
            "there is no policy to project. Give --catch, --effort, --harvest-rate, --msy-share or --rule."
        )
    max_risk = check_number("--max-risk", options.max_risk, above=0, below=1)
    rules = options.rule and [_rule(text) for text in options.rule]
    output = Output(options.out, overwrite=options.overwrite, inputs=[options.file])
    output.check(FILES)
    fit = load(options.file)
    with located(str(options.file)):
        projection = projections.project(
            fit, rule=rules, random_seed=options.seed, **given(options, *LEVELS, *_SETTINGS)
        )
    output.write(files_of([fit], [projection], max_risk) | figures_of([projection]))
    show_projection(projection, max_risk)
    return finish(output, [fit])


def _rule(text: str) -> str | HockeyStick:
    name, _, settings = text.partition(":")
    if name != "hockey_stick" or not settings:
        return text
    try:
        arguments = {key.strip(): float(value) for key, value in (each.split("=") for each in settings.split(","))}
    except ValueError:
        raise InputError(f"--rule {text}: write it as hockey_stick:target=0.8,trigger=1,limit=0.3.") from None
    with located("--rule"):
        return call_with(HockeyStick, arguments)


def check_before_fitting(options: argparse.Namespace, models: Sequence[Model[Any, Any]]) -> None:
    families = {model.family for model in models}
    if (options.catch and "production" not in families) or (options.years and families == {"equilibrium"}):
        raise InputError("none of these models can be projected that way. Leave out --catch and --years.")
    if options.catch is not None:
        check_grid("--catch", options.catch, at_least=0, at_most=LEVELS["catch"])
    if options.years is not None:
        check_count("--years", options.years, 1, MAX_YEARS)


def usual_options(fits: Sequence[Fit], options: argparse.Namespace) -> dict[str, Projection]:
    """The same catches for every production model: the last, and round numbers around MSY. Efforts for Laloë's."""
    data, years, result = fits[0].data, given(options, "years"), {}
    msys = [np.median(fit._pooled("msy")) for fit in fits if fit.model.family == "production"]
    for fit in fits:
        if fit.model.family == "production":
            usual = {float(f"{share * np.median(msys):.2g}") for share in _SHARES} | {float(f"{data.catch[-1]:.3g}")}
            result[fit.model.name] = projections.project(fit, catch=options.catch or sorted(usual), **years)
        elif fit.model.family == "inaccessible_biomass":
            efforts = {float(f"{share * data.effort[len(data.catch) - 1]:.3g}") for share in _SHARES}
            result[fit.model.name] = projections.project(fit, effort=sorted(efforts), **years)
    return result


@cache
def _largest(projection: Projection, max_risk: float) -> list[dict[str, Any]]:
    kinds = [name for name in LEVELS if name in projection._kinds]
    common = {"event": "ever_extinct", "year": projection.risk["year"].max(), "risk": max_risk}
    areas = list(dict.fromkeys(policy.changes.get("area") for policy in projection._policies))
    return [
        {"model": projection._name, "policy": kind + (f" area={area:g}" if area else ""), **common}
        | {"largest": projection.largest(kind, risk=max_risk, area=area)}
        for kind in kinds or ["catch"]
        for area in areas
    ]


def files_of(fits: Sequence[Fit], all_projections: Sequence[Projection], max_risk: float) -> dict[str, Content]:
    if not all_projections:
        return {}
    tables = [
        pd.concat(each.risk for each in all_projections),
        pd.concat({each._name: each.kobe_matrix() for each in all_projections}, names=["model"])
        .rename(columns=str)
        .reset_index(),
        pd.concat(each.times() for each in all_projections),
        pd.DataFrame([row for each in all_projections for row in _largest(each, max_risk)]),
    ]
    if lowered := {fit.model.name: stochastic_msy(fit) for fit in fits if fit.model.family == "production"}:
        tables.append(pd.concat(lowered, names=["model"]).reset_index())
    return dict(zip(FILES, map(csv_text, tables), strict=False))


def figures_of(all_projections: Sequence[Projection]) -> dict[str, Content]:
    return {name: image for each in all_projections for name, image in figure_files(each, each._name).items()}


def show_projection(projection: Projection, max_risk: float = 0.05) -> None:
    year = projection.risk["year"].max()
    show(f"{projection._title}: at the end of {year}")
    rows = [
        [
            f"{row.policy}: {row.value:,g}",
            *(
                percent(share)
                for share in (row.p_ever_extinct, row.p_below_limit, row.p_above_b_msy, row.p_overfishing)
            ),
            digits(row.biomass_median),
            interval(row.biomass_lower, row.biomass_upper),
            digits(row.classical_biomass),
            digits(row.catch_median),
        ]
        for row in projection.risk[projection.risk["year"] == year].itertuples()
    ]
    risks = ["ever extinct", "< limit", "> B_MSY", "overfishing"]
    show_table(["policy", *risks, "biomass", "95% interval", "classical", "catch"], rows)
    outlook = projection._outlook
    show(f"Extinct means below {outlook.extinction:g} K, and the limit is {outlook.limit:g} K.")
    if isinstance(projection._stock, AreaPopulation):
        show("What is out of reach is a refuge, so a low risk of extinction is this model's assumption.")
    for row in _largest(projection, max_risk):
        level, keeps = row["largest"], f"keeps the risk of extinction by then within {max_risk * 100:g}%"
        answer = f"The largest {row['policy']} that {keeps} is {digits(_rounded_down(level))}."
        answer = f"Any {row['policy']} {keeps}." if np.isinf(level) else answer
        show_wrapped(f"No {row['policy']}, not even zero, {keeps}." if np.isnan(level) else answer)
    show()


def _rounded_down(level: float) -> float:
    if not 0 < level < np.inf:
        return level
    unit = 10 ** (np.floor(np.log10(level)) - 2)
    return float(np.floor(level / unit) * unit)
