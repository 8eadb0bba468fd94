"""The batch command."""

import argparse
from pathlib import Path

from bayesfish.assessment.loading import read_model
from bayesfish.assessment.usual_models import USUAL_WITH_AGES
from bayesfish.batches import overview, running
from bayesfish.cli.arguments import SAMPLER_OPTIONS, given
from bayesfish.cli.output import NOT_CONVERGED, tell_of_copies
from bayesfish.cli.priors import with_typed_priors
from bayesfish.cli.reading import reader_options
from bayesfish.cli.terminal import show, tell
from bayesfish.data.parsing.ages.sources import holds_ages
from bayesfish.errors import InputError


def batch(options: argparse.Namespace) -> int:
    models = with_typed_priors(
        options.prior, [read_model(name) for name in options.model or [_usual_model(options.file)]]
    )
    result = running.batch(
        options.file,
        options.out,
        model=models,
        random_seed=options.seed,
        **given(options, "by", "priors", "workers", "scheduler", "overwrite", *SAMPLER_OPTIONS),
        **reader_options(models, options),
    )
    outcomes = result.stocks["outcome"]
    if (outcomes == overview.FAILED).all():
        raise InputError(f"no stock could be fitted. The causes are above, and in {options.out / 'stocks.csv'}.")
    show(f"{overview.tally(result.stocks)}. {result.stocks['reused'].sum()} were kept from an earlier run.")
    show(f"{(result.stocks['doubts'] != '').sum()} bear no confident verdict: see the checks in stocks.csv.")
    tell_of_copies(options.out)
    tell(f"Results are in {options.out}. Open {options.out / 'report.html'}")
    return 0 if (outcomes == overview.CONVERGED).all() else NOT_CONVERGED


def _usual_model(source: Path) -> str:
    """Choose by the first entry of a folder."""
    first = next((path for path in sorted(source.glob("[!.]*")) if path.is_dir() or path.suffix != ".md"), None)
    return USUAL_WITH_AGES if first is not None and holds_ages(first) else "schaefer"
