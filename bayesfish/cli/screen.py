"""What assess and check print: one bar while they work, and one screen when they are done."""

import logging
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from bayesfish.assessment.review import ENSEMBLE, Assessment
from bayesfish.assessment.update import Update
from bayesfish.cli import projecting
from bayesfish.cli.summaries import show_checks, show_fit, show_ranks, show_side_by_side
from bayesfish.cli.terminal import show, show_frame, show_wrapped, tell
from bayesfish.errors import recorded
from bayesfish.report import advice, catch_advice, full, updates
from bayesfish.support import progress

_FIRST_WARNINGS = 3
_LAST_WARNINGS = 2
_MOST_ESTIMATES = 7


@contextmanager
def working(notes: list[str], steps: int, *, verbose: bool) -> Iterator[Any]:
    """Yield a progress bar. Unless `verbose`, the warnings go to the notes alone."""
    logger = logging.getLogger("bayesfish")
    level = logger.level
    logger.setLevel(level if verbose else logging.WARNING)
    shown = not verbose and progress.is_wanted(None)
    try:
        with recorded(notes, repeat=verbose), progress.bar(steps, "step", shown=shown, leave=False) as bar:
            yield bar
    finally:
        logger.setLevel(level)


def tell_first(notes: Sequence[str], *, verbose: bool) -> None:
    """Print the warnings on the input, while there is still time to stop."""
    for note in notes if verbose else notes[:_FIRST_WARNINGS]:
        tell(f"Warning: {note}")


def show_details(assessment: Assessment) -> None:
    for name, fit in assessment.fits.items():
        show_fit(fit)
        if name in assessment.projections:
            projecting.show_projection(assessment.projections[name])
        show_checks(name, assessment.checks[name])
    show_ranks(assessment.comparison)
    show_side_by_side(assessment.everything)
    if ENSEMBLE in assessment.projections and ENSEMBLE not in assessment.fits:
        projecting.show_projection(assessment.projections[ENSEMBLE])


def show_summary(assessment: Assessment, update: Update | None) -> None:
    lead = assessment.lead_fit
    count = len(assessment.behind)
    if assessment.excess:
        show_wrapped(f"WARNING. {assessment.excess}")
    show(f"{lead.data.name}, by {assessment.lead if count == 1 else f'an ensemble of {count} models'}")
    if short := [name for name, fit in assessment.everything.items() if not fit.converged]:
        _show_cut(f"NOT CONVERGED, so do not use their numbers: {', '.join(short)}.", 1)
    for line in advice.headline(lead, [assessment.checks[name] for name in assessment.behind]):
        _show_cut(advice.without_code_names(line, assessment.rate_symbol), 3)
    for line in advice.other_views(assessment.of_other_kinds)[:1]:
        show_wrapped(line)
    show_frame(advice.key_estimates(lead).iloc[:_MOST_ESTIMATES, :3])
    if lead.is_ensemble() and len(lead.classical()):
        show(f"The classical estimates are those of {lead.sampling['classical_of']}.")
    if len(assessment.advice):
        show()
        show_wrapped(" ".join([catch_advice.sentence(assessment), *catch_advice.risk_left(assessment)]))
        show_frame(catch_advice.table(assessment))
        for line in (catch_advice.basis(assessment), *catch_advice.influential_assumption(assessment)):
            show_wrapped(line)
    for line in updates.in_brief(update, assessment) if update else ():
        show_wrapped(line)
    warnings = full.warnings_on_advice(assessment)
    for line in warnings[:_LAST_WARNINGS]:
        _show_cut(advice.without_code_names(line, assessment.rate_symbol), 2)
    if warnings or assessment.cautions:
        show("All the warnings are in the report, and --verbose prints them.")


def _show_cut(text: str, lines: int) -> None:
    show(textwrap.fill(text, 100, subsequent_indent="  ", max_lines=lines, placeholder=" ..."))
