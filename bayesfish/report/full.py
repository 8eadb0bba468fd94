"""The report of an assessment."""

from collections.abc import Callable, Mapping

import pandas as pd

from bayesfish.assessment.review import ENSEMBLE, Assessment
from bayesfish.assessment.update import Update
from bayesfish.data.fishery import FisheryData
from bayesfish.errors import Note
from bayesfish.inference.workings import workings_of
from bayesfish.report import advice, catch_advice, details, sheet, updates
from bayesfish.report.gallery import Gallery, Pictures, images
from bayesfish.report.page import Block, Folded, Items, Sheet, Text, TextTable, html
from bayesfish.support.text import listed, percent, with_limits
from bayesfish.version import __version__

SHARED = ""
"""The owner of the figures that belong to no single model."""
SHEET = "/"
"""The owner of the figure that only the sheet shows. No model can have this name."""
CHECK_FIGURES = (
    "residuals",
    "predictions",
    "calibration",
    "retrospective",
    "hindcasts",
    "sensitivity",
    "prior_predictions",
)
_STATUS_FIGURES = ("stock_summary", "kobe", "spawning_ratio", "trajectories", "productivity", "area_fit")
_FIT_FIGURES = (
    "index_fit",
    "survey_fit",
    "length_fit",
    "length_indicators",
    "stock_recruits",
    "mortality_and_yield",
    "observation_fit",
    "seasonal_fishing",
    "production_curve",
    "equilibrium_fit",
    "area_equilibria",
    "recruitment_curve",
    "measurement_fit",
    "catch_fit",
    "fleet_fit",
    "standardised_index",
)


def add_shared_figures(assessment: Assessment, gallery: Gallery) -> None:
    lead = assessment.lead_fit
    data = lead.data
    if workings_of(lead.model).has_status:
        gallery.add_here(SHEET, "standard_panels", lead)
        others = {name: fit for name, fit in assessment.everything.items() if workings_of(fit.model).has_status}
        if len(others) > 1:
            gallery.add_here(SHARED, "overlaid", {assessment.lead: lead} | others)
    else:
        for name in [each for each in sheet.OTHER_FIGURES if each in workings_of(lead.model).figures(lead)][:1]:
            gallery.add_untitled(SHEET, name, lead)
    ranks = assessment.comparison.dropna(subset="elpd")
    if isinstance(data, FisheryData):
        gallery.add_one(SHARED, "fishery", data)
    if len(assessment.sensitivity):
        gallery.add_one(SHARED, "assumptions", assessment.sensitivity, data.units, assessment.rate_symbol)
    if len(ranks):
        gallery.add_one(SHARED, "ranking", ranks[ranks["group"] == ranks["group"].iloc[0]])
    if len(assessment.everything) > 1:
        gallery.add_one(SHARED, "scenarios", assessment.scenarios, getattr(data, "units", {}), assessment.rate_symbol)


def sheet_of(assessment: Assessment, pictures: Mapping[str, Pictures], update: Update | None = None) -> Sheet:
    return sheet.of_assessment(assessment, pictures.get(assessment.lead, {}) | pictures.get(SHEET, {}), update)


def of_assessment(
    assessment: Assessment, pictures: Mapping[str, Pictures], command: str | None, update: Update | None = None
) -> str:
    fits = assessment.fits
    name = assessment.lead
    lead = assessment.everything[name]
    own = pictures.get(name, {})
    shared = pictures.get(SHARED, {})

    def by_model(blocks_of: Callable[[str], list[Block]]) -> list[Block]:
        """Show the blocks of the model that the advice rests on, and fold those of the others a click away."""
        others = (Folded(f"Those of {other}", blocks_of(other)) for other in fits if other != name)
        return [*(blocks_of(name) if name in fits else ()), *(each for each in others if each.blocks)]

    def fit_blocks(model: str) -> list[Block]:
        status = (*_STATUS_FIGURES, "projection_fans", "projection_risk") if model != name else ()
        folded: list[Block] = list(images(pictures[model], *status))
        shown: list[Block] = [*images(pictures[model], *_FIT_FIGURES), details.all_estimates(model, fits[model])]
        return [*shown, Folded(f"Status and projections of {model} alone", folded)] if folded else shown

    sections: dict[str, list[Block]] = {
        "Summary": _summary(assessment),
        "What changed": [] if update is None else updates.blocks(update, shared),
        "Status": list(images(own, *_STATUS_FIGURES)),
        "Projections": list(images(own, "projection_fans", "projection_risk")),
        "Sensitivity": [*images(shared, "assumptions"), *catch_advice.sensitivity_table(assessment)],
        "Fits": [*details.classical_estimates(fits), *by_model(fit_blocks)],
        "Checks": [
            *_acceptance(assessment),
            *_checklist(assessment),
            *by_model(lambda model: _check_blocks(assessment, model, pictures[model])),
        ],
        "Comparison": _comparison(assessment, shared),
        "Data": [*images(shared, "fishery"), *details.data([lead, *fits.values()])],
        "Priors": [*details.priors(fits), *by_model(lambda model: list(images(pictures[model], "prior_posterior")))],
        "Warnings": [Items([*assessment.cautions])] if assessment.cautions else [],
        "Reproducing it": details.reproduction(fits, command),
    }
    basis = f"the model {name}"
    if assessment.ensemble is not None:
        weights = assessment.ensemble.weights
        basis = "an ensemble of " + listed(
            f"{model} ({percent(share)})" for model, share in weights[weights > 0].items()
        )
    subtitle = f"By bayesfish {__version__}. The advice rests on {basis}."
    return html(f"Assessment of {lead.data.name}", subtitle, sections, sheet_of(assessment, pictures, update))


def _summary(assessment: Assessment) -> list[Block]:
    lead = assessment.lead_fit
    points, efforts = advice.reference_points(lead)
    projection = assessment.projections.get(assessment.lead)
    options = [] if projection is None else advice.options(lead, projection)
    warnings = advice.warnings(warnings_on_advice(assessment), "Checks and Warnings", assessment.rate_symbol)
    warnings = warnings or [Text("Every check passed, and there are no warnings.", "small")]
    return [
        *([] if lead.converged else [Text(lead.convergence.verdict(), "alarm")]),
        *catch_advice.blocks(assessment),
        *map(Text, advice.other_views(assessment.of_other_kinds)),
        *points,
        *(
            []
            if projection is None
            else catch_advice.kobe_matrices(projection, workings_of(lead.model).time_of_biomass)
        ),
        *options,
        *warnings,
        *efforts,
    ]


def warnings_on_advice(assessment: Assessment) -> list[str]:
    """List the warnings that bear on the advice: failed checks, other warnings, and then the cautions in one line."""
    behind = assessment.behind
    lines = pd.concat({name: assessment.checks[name].checklist for name in behind}, names=["model"]).reset_index()
    failed = [
        f"Failed check: {check}, {subject} ({listed(rows['model'])}). {rows['finding'].iloc[0]}"
        for (check, subject), rows in lines[lines["result"] == "fail"].groupby(["check", "subject"], sort=False)
    ]
    aside = set(assessment.everything) - {*behind, ENSEMBLE}
    notes = _without_repeats(
        [note for note in assessment.cautions if note.model not in aside and note != assessment.excess]
    )
    doubts = lines[lines["result"] == "caution"].groupby("check", sort=False)["subject"].unique()
    cautions = listed(f"{check} ({', '.join(subjects)})" for check, subjects in doubts.items()) if len(doubts) else ""
    return [*failed, *([f"Checks that call for caution: {cautions}."] if cautions else []), *notes]


def _without_repeats(notes: list[Note]) -> list[str]:
    """Show a note that several models give for the first of them, and then the figures of the others."""
    by_topic: dict[str, list[Note]] = {}
    for note in notes:
        by_topic.setdefault(note if note.model is None else note.topic, []).append(note)

    def in_brief(note: Note) -> str:
        return f"{note.model} ({note.figure})" if note.figure else f"{note.model}"

    return [
        f"{first} Likewise {listed(map(in_brief, others))}." if others else first
        for first, *others in by_topic.values()
    ]


def _acceptance(assessment: Assessment) -> list[Block]:
    table = assessment.acceptance()
    if table.empty:
        return []
    rows = table.reset_index().assign(row=lambda each: each["point"].astype(str) + ". " + each["criterion"])
    cells = rows.pivot(index="row", columns="model", values="result")[list(rows["model"].unique())]
    if cells.shape[1] == 1:
        cells["Finding"] = [advice.without_code_names(each, assessment.rate_symbol) for each in rows["finding"]]
    return [TextTable("ICES's seven points for accepting an assessment", cells.rename_axis("Point"), tuple(cells))]


def _checklist(assessment: Assessment) -> list[Block]:
    if len(assessment.checks) < 2:
        return []
    results = {
        name: checks.checklist.assign(line=checks.checklist["check"] + ", " + checks.checklist["subject"])
        .drop_duplicates("line")
        .set_index("line")["result"]
        for name, checks in assessment.checks.items()
    }
    table = pd.concat(results, axis=1).fillna("").rename_axis("Check")
    table = table.rename(lambda line: advice.without_code_names(line, assessment.rate_symbol))
    return [TextTable("Every check of every model", table, tuple(table.columns))]


def _check_blocks(assessment: Assessment, name: str, pictures: Pictures) -> list[Block]:
    chance = Text("Each test calls for caution in about one right model in twenty.", "small")
    return [details.checklist(name, assessment.checks[name]), chance, *images(pictures, *CHECK_FIGURES)]


def _comparison(assessment: Assessment, pictures: Pictures) -> list[Block]:
    if len(assessment.everything) < 2:
        return []
    blocks: list[Block] = []
    for _, ranks in assessment.comparison.groupby("group"):
        if ranks["elpd"].isna().all():
            blocks += [Text(f"{name} is {verdict}.", "small") for name, verdict in ranks["verdict"].items()]
            continue
        columns = {"Score": "elpd", "Difference": "difference", "Its s.e.": "difference_se"}
        table = pd.DataFrame({header: ranks[column].map("{:.1f}".format) for header, column in columns.items()})
        table = table.assign(Weight=ranks["weight"].map(percent), Verdict=ranks["verdict"]).rename_axis("Model")
        first_year = ranks["first_year"].iloc[0]
        caption = (
            "Skill in predicting each observation from all the others"
            if pd.isna(first_year)
            else f"Skill in predicting each year from the years before, starting in {first_year:.0f}"
        )
        blocks.append(TextTable(caption, table, ("Verdict",)))
    return [*blocks, *images(pictures, "ranking", "overlaid", "scenarios"), *_scenarios(assessment)]


def _scenarios(assessment: Assessment) -> list[Block]:
    table = assessment.scenarios
    names = [name + ("" if fit.converged else " (NOT CONVERGED)") for name, fit in assessment.everything.items()]

    def by_scenario(cells: pd.Series) -> pd.DataFrame:
        wide = cells.unstack("quantity").reindex(
            index=list(assessment.everything), columns=cells.index.unique("quantity")
        )
        wide = wide.fillna("")
        return wide.set_axis(pd.Index(names, name="Scenario"))

    rows = table.dropna(subset="median")
    wide = by_scenario(pd.Series(list(map(with_limits, rows["median"], rows["lower"], rows["upper"])), rows.index))
    wide = wide[([name for name in wide if "[" not in name and name not in ("b_msy", "harvest_msy")] or list(wide))[:5]]
    wide = wide.rename(columns=lambda name: advice.in_words(assessment.lead_fit, name))
    blocks: list[Block] = [TextTable("Reference points and status: medians and 95% intervals", wide)]
    risks = {name: each.options()["< limit"] for name, each in assessment.projections.items()}
    if risks:
        lead = assessment.projections.get(assessment.lead) or next(iter(assessment.projections.values()))
        common = {name: risk for name, risk in risks.items() if risk.index.equals(lead.options().index)}
        caption = f"The risk of being below the limit at the end of {lead.outlook.years[-1]}"
        blocks.append(TextTable(caption, pd.DataFrame(common).rename_axis("Every year")))
    return blocks
