"""Figures as PNG, drawn in a second process while the first goes on with the statistics."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from bayesfish.errors import recorded, warn
from bayesfish.report.page import Image
from bayesfish.support.helper import Helper, settle
from bayesfish.support.quiet import quietly

Pictures = dict[str, bytes]
_Noted = tuple[Pictures, list[str]]

_CAPTIONS = {
    "kobe": "Kobe plot: the path of the stock, and the uncertainty of its last year.",
    "trajectories": "Biomass and harvest rate by year, beside the classical fit.",
    "stock_summary": "Catch, recruitment, fishing mortality and spawning biomass, with the reference points.",
    "stock_recruits": "Each year class against its spawners, and the recruitment curves that they allow.",
    "mortality_and_yield": "Mortality at age, and what one recruit comes to at each F.",
    "survey_fit": "Each survey's biomass, and its fitted value.",
    "spawning_ratio": "The share of its unfished spawning that a recruit keeps at each year's fishing, and F over M.",
    "length_fit": "The lengths of some years, and their fitted shares.",
    "length_indicators": "ICES's length indicators. Each should lie above its line.",
    "rule_basis": "The data that the rule rests on.",
    "standard_panels": "The history of the stock, with its reference points. A very wide interval runs off its panel.",
    "overlaid": "The median status under each model and scenario.",
    "bridge": "From the last advice to this one, a step at a time; and the two assessments overlaid.",
    "production_curve": "The surplus that the stock produces at each level, and the catches taken.",
    "index_fit": "Each index and its fitted value.",
    "observation_fit": "Each series and its fitted values.",
    "seasonal_fishing": "How the fishing is spread over the year.",
    "productivity": "The MSY that each year's productivity would give. Status and advice use the last.",
    "prior_posterior": "Priors and posteriors, on log axes if positive. Where they coincide, the data said nothing.",
    "projection_fans": "Biomass under each option.",
    "projection_risk": "The risks of each option, by year.",
    "prior_predictions": "What the priors predict, before the observations are seen.",
    "predictions": "Predictions given the fit have seen the value that they predict; the others have not.",
    "calibration": "A right model's curve stays in the band, and its p-values away from 0 and 1.",
    "residuals": "Residuals should scatter about zero with no pattern.",
    "sensitivity": "How far the data narrowed each prior, and how much each prior bears on the results.",
    "retrospective": "The fits that earlier years would have given. A steady drift is a warning.",
    "hindcasts": "Each earlier fit's forecast of the next year. A MASE under 1 beats repeating the last value.",
    "ranking": "Predictive skill against the best model's, and the stacking weights.",
    "scenarios": "The key results under each model and scenario.",
    "assumptions": "Status and advice under other assumptions. Black is as assessed.",
    "trade_offs": "Catch against risk, time in the green and stability. The bars are two Monte Carlo errors.",
    "rule_paths": "The true stock and its catch under each rule.",
    "fishery": "The data.",
    "equilibrium_fit": "Catch rate and catch against effort.",
    "area_fit": "Catch, biomass, the share out of reach and fishing mortality.",
    "area_equilibria": "Equilibrium catch at four shares out of reach.",
    "catch_fit": "The catches, and those that the effort gives.",
    "fleet_fit": "The fleet grows while the stock is above its break-even level, and so the fishery spirals.",
    "standardised_index": "The standardised catch rate and effort, and the power of each fleet.",
    "recruitment_curve": "Recruits against spawners.",
    "measurement_fit": "The observations and their fitted values.",
    "extinction_risk": "The risk of quasi-extinction against effort.",
    "spawner_histograms": "The spawners of the surviving runs at the end.",
    "sample_paths": "Twenty runs at each effort.",
}


@contextmanager
def _only_our_warnings() -> Iterator[None]:
    """Silence Matplotlib's warning of each character that the fonts lack, and give ours once, with the remedy."""
    notes: list[str] = []
    with quietly(), recorded(notes, repeat=False):
        yield
    for note in notes:
        warn(note)


def draw(result: Any, only: Iterable[str] | None = None) -> Pictures:
    """Draw the figures that apply to a result, or those of them that are named."""
    with _only_our_warnings():
        from bayesfish import plots
        from bayesfish.plots.figure import png

        chosen = (each for each in plots.that_apply(result) if only is None or each.__name__ in only)
        return {each.__name__: png(each(result)) for each in chosen}


def draw_one(name: str, *arguments: Any, titled: bool = True) -> Pictures:
    with _only_our_warnings():
        from bayesfish import plots
        from bayesfish.plots.figure import png

        figure = getattr(plots, name)(*arguments)
        if not titled:
            figure.suptitle("")
        return {name: png(figure)}


def images(pictures: Pictures, *names: str) -> list[Image]:
    """Give those of the named pictures that exist, with their captions."""
    return [Image(pictures[name], _CAPTIONS[name]) for name in names if name in pictures]


class Gallery:
    """A gallery collects the figures of each owner, such as a model."""

    def __init__(self, helper: Helper) -> None:
        self._helper = helper
        self._jobs: list[tuple[str, Callable[[], _Noted]]] = []
        helper.start(_load_libraries)
        helper.start(settle)

    def add(self, owner: str, result: Any) -> None:
        self._jobs.append((owner, self._helper.start(_noted, draw, result)))

    def add_one(self, owner: str, name: str, *arguments: Any) -> None:
        self._jobs.append((owner, self._helper.start(_noted, draw_one, name, *arguments)))

    def add_here(self, owner: str, name: str, *arguments: Any) -> None:
        """Draw in this process, since the draws would take longer to send than the figure to draw."""
        self._jobs.append((owner, partial(_noted, draw_one, name, *arguments)))

    def add_untitled(self, owner: str, name: str, *arguments: Any) -> None:
        self._jobs.append((owner, partial(_noted, partial(draw_one, titled=False), name, *arguments)))

    def finish(self) -> dict[str, Pictures]:
        """Collect all the figures, from the last job back, while the second process works forward."""
        found: dict[str, Pictures] = {}
        notes: list[str] = []
        for owner, result in reversed(self._jobs):
            pictures, own = result()
            found.setdefault(owner, {}).update(pictures)
            notes += own
        for note in dict.fromkeys(notes):
            warn(note)
        return found


def _noted(job: Callable[..., Pictures], *arguments: Any) -> _Noted:
    """Run a drawing job, and give its pictures with its warnings, which would be lost in the second process."""
    notes: list[str] = []
    with recorded(notes, repeat=False):
        return job(*arguments), notes


def _load_libraries() -> None:
    import bayesfish.plots  # noqa: F401
