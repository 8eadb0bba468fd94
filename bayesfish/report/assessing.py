"""From data to the sheet of advice: fit, review, bridge and draw."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from bayesfish.assessment import usual_models
from bayesfish.assessment.given_priors import with_priors, with_priors_of
from bayesfish.assessment.loading import read_model
from bayesfish.assessment.previous import Previous, read_previous
from bayesfish.assessment.review import Plan, review
from bayesfish.assessment.update import check_alike, update_of
from bayesfish.data.ages import AgeData
from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import LengthData
from bayesfish.errors import InputError, located, recorded
from bayesfish.inference.fit import Fit, file_of
from bayesfish.inference.model import Model
from bayesfish.inference.sampler import cache
from bayesfish.inference.storage import compacted
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.policies import Rule
from bayesfish.management.projections.populations import levels_of
from bayesfish.priors.in_words import our_name
from bayesfish.report import full
from bayesfish.report.folder import Files
from bayesfish.report.gallery import Gallery
from bayesfish.report.stock_assessment import Outcome, StockAssessment
from bayesfish.support import progress
from bayesfish.support.arguments import check_choice, check_numbers
from bayesfish.support.files import PathLike, check_file_names
from bayesfish.support.helper import Helper
from bayesfish.support.seeds import resolve_seed
from bayesfish.support.usual_draws import ASSESS_DRAWS, ENSEMBLE_SAMPLING

logger = logging.getLogger(__name__)

KINDS = (FisheryData, AgeData, LengthData)
_OF_THE_SAMPLER = ("draws", "tune", "chains", "target_accept", "retries", "sampler")


def assess(
    data: FisheryData | AgeData | LengthData,
    *,
    models: Sequence[str | Model[Any]] | None = None,
    priors: Mapping[str, Any] | None = None,
    rule: Rule | Sequence[Rule] | None = None,
    interim_catch: float | Sequence[float] | None = None,
    limit: float | str | None = None,
    catch: Sequence[float] | None = None,
    years: int | None = None,
    peels: int | None = None,
    refits: bool = True,
    weights: str | Mapping[str, float] | None = None,
    leave_out: Sequence[str] = (),
    previous: PathLike | None = None,
    title: str | None = None,
    random_seed: int | None = None,
    cores: int | None = None,
    **sampling: Any,
) -> StockAssessment:
    """Fit the models that suit a stock's data, check and project them, and give the advice, as the command does.

    Parameters
    ----------
    data : FisheryData, AgeData or LengthData
        From `read_fishery`, `read_ages` or `read_lengths`.
    models : list of str or model, optional
        Each a model, its name in the catalogue, or its file. By default those for this kind of data.
    priors : dict, optional
        By name, as after `--prior`. Each goes to every model that has such a quantity.
    rule, interim_catch, limit, catch, years, peels, refits, weights, leave_out : optional
        As in `write_report`. The rule "none" leaves the catch options, and advises none of them.
    previous : path, optional
        The folder of an earlier assessment, to say what changed and why.
    title : str, optional
        The stock's name, at the head of the sheet. By default that of its file.
    random_seed : int, optional
        Fixes every draw.
    cores : int, optional
        How many chains run at once.
    **sampling : dict
        Any of `draws`, `tune`, `chains`, `target_accept`, `retries` and `sampler`, as in a model's `fit`.

    Returns
    -------
    StockAssessment
        Its `save` writes the folder of results.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_fishery(bf.example("yellowfin"))
    >>> result = bf.assess(data, models=["jabba"], refits=False, random_seed=1)
    >>> result.advice["option"].tolist()
    ['ices', 'F_MSY', 'present F', 'present catch', 'no fishing']
    """
    if not isinstance(data, KINDS):
        raise InputError(
            f"assess takes what read_fishery, read_ages or read_lengths gives, not a {type(data).__name__}."
        )
    for name in sampling:
        check_choice("argument", name, _OF_THE_SAMPLER)
    rules: Any = rule if rule is None or isinstance(rule, list | tuple) else [rule]
    interim = None if interim_catch is None else check_numbers("interim_catch", interim_catch)
    left_out = (leave_out,) if isinstance(leave_out, str) else tuple(leave_out)
    plan = Plan(catch, years, peels, refits, weights, left_out, cores, rules, interim, limit, title)
    notes: list[str] = []
    with recorded(notes):
        chosen = _models(data, models, priors or {})
        check_file_names([model.name for model in chosen])
        for model in chosen:
            workings_of(model).prepare(data)
        plan.check({model.name: model for model in chosen}, data)
        earlier = None if previous is None else previous_for(Path(previous), chosen, data)
        settings = sampling_for(data, are_usual=models is None) | sampling | {"cores": cores, "progressbar": False}
        with progress.bar(steps_of(len(chosen)), "step", shown=progress.is_wanted(None), leave=False) as bar:
            outcome = assessed(chosen, data, plan, settings | {"random_seed": resolve_seed(random_seed)}, earlier, bar)
    outcome.assessment.notes[:0] = notes
    return StockAssessment(outcome)


def _models(data: Any, given: Any, priors: Mapping[str, Any]) -> list[Model[Any]]:
    named: Sequence[Any]
    if given is None:
        named = usual_models.for_kind(type(data), has_catches=len(data.catch) > 0)
    elif not (named := given if isinstance(given, list | tuple) else [given]):
        raise InputError("models is empty. Give at least one, or leave it out.")
    models = [each if isinstance(each, Model) else read_model(each) for each in named]
    stated = {
        f"prior on {name}": (our_name(name), float(prior) if isinstance(prior, int) else prior)
        for name, prior in priors.items()
    }
    models = with_priors_of(data, with_priors(stated, models))
    return [*models, *(usual_models.other_views(data) if given is None else ())]


def previous_for(path: Path, models: Sequence[Model[Any]], data: Any) -> Previous:
    if not any("catch" in levels_of(model) for model in models):
        raise InputError("these models give no catch advice, so there is nothing to bridge to. Leave out previous.")
    previous = read_previous(path)
    with located(str(path)):
        check_alike(previous, data)
    return previous


def sampling_for(data: Any, *, are_usual: bool) -> dict[str, Any]:
    """The usual production models need fewer draws each, since they are pooled."""
    if not isinstance(data, FisheryData):
        return {}
    return dict(ENSEMBLE_SAMPLING) if are_usual else {"draws": ASSESS_DRAWS}


def steps_of(fits: int, *, fitting: bool = True) -> int:
    """Count roughly the steps of a progress bar: each fit, its projection and its checks; the ensemble; the figures."""
    return (2 + fitting) * fits + 3


def assessed(
    models: Sequence[Model[Any]],
    data: Any,
    plan: Plan,
    settings: Mapping[str, Any],
    previous: Previous | None,
    bar: Any,
) -> Outcome:
    with closing(Helper(plan.cores)) as helper:
        is_ours = settings.get("sampler", "nutpie") == "nutpie"
        compiling = _compile_in_background(models, data, helper) if is_ours else {}
        gallery = Gallery(helper)
        fits = {}
        saved: Files = {}
        for model in models:
            if model.name in compiling:
                compiling[model.name]()
            logger.info("Fitting %s with seed %d.", model.name, settings["random_seed"])
            fit = fits[model.name] = model.fit(data, **settings)
            fit.draws = compacted(fit.draws, exact=workings_of(model).reported())
            fit.classical()  # Found here once, and not again by the helper.
            gallery.add(model.name, fit)
            saved[f"{model.name}.nc"] = partial(_write, helper.start(file_of, fit))
            bar.update()
        return reviewed(fits, plan, gallery, bar, previous, saved)


def _compile_in_background(models: Sequence[Model[Any]], data: Any, helper: Helper) -> dict[str, Callable[[], None]]:
    """Compile each new form but the first in a second process. Give by model the call that waits for it."""
    if not helper.exists:
        return {}
    targets = [workings_of(model).prepare(data) for model in models]
    return {models[place].name: helper.start(cache.store, targets[place]) for place in cache.lacking(targets)[1:]}


def _write(content: Callable[[], bytes], path: Path) -> None:
    path.write_bytes(content())


def reviewed(
    fits: Mapping[str, Fit],
    plan: Plan,
    gallery: Gallery,
    bar: Any,
    previous: Previous | None = None,
    saved: Files | None = None,
) -> Outcome:
    def ready(name: str, result: Any) -> None:
        gallery.add(name, result)
        bar.update()

    assessment = review(fits, plan, ready)
    full.add_shared_figures(assessment, gallery)
    update = None
    if previous is not None:
        update = update_of(previous, assessment, plan.cores)
        gallery.add_here(full.SHARED, "bridge", update.bridge, previous.lead, assessment.lead_fit)
    logger.info("Drawing the figures.")
    return Outcome(assessment, gallery.finish(), update, saved)
