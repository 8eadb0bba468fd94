"""The advice of an empirical rule, with every step in words."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.management.empirical.past import Past, Reference
from bayesfish.management.projections.rule_text import name_of
from bayesfish.support.text import compared, listed, notebook_html, with_unit, year_list

_FACTORS = {"two_over_three": "Arm", "rb": "Arbm", "rfb": "Arfbm", "chr": "IHbm"}
_YEARS = ("loss_year",)


@dataclass(frozen=True, eq=False, repr=False)
class Advice:
    """The catch that an ICES rule advises from the data alone, as `advise` returns it.

    Attributes
    ----------
    rule : str
        The rule, with any settings.
    catch : float
        The advised catch for each of the `years`, discards included.
    years : tuple of int
        Those for which it holds.
    steps : pandas.DataFrame
        Indexed by `step`, in the order of an advice sheet, with each `value` and its `meaning`.
    notes : tuple of str
        What the reader left out, and what was assumed.
    assumptions : tuple of str
        Those that the advice rests on, for a reader who will not run it again.
    base : str
        What the rule started from: "the last advice", or "the recent mean catch".
    """

    rule: str
    catch: float
    years: tuple[int, ...]
    steps: pd.DataFrame
    notes: tuple[str, ...]
    assumptions: tuple[str, ...]
    base: str
    name: str
    units: dict[str, str]
    past: Past

    def sentence(self) -> str:
        """State the advice.

        Returns
        -------
        str
            One sentence, with the change from the last advice.
        """
        amount = with_unit(in_full(self.catch), self.units.get("catch"))
        years = f"each of {listed(map(str, self.years))}" if len(self.years) > 1 else str(self.years[0])
        return f"Catch advice for {years} (ICES rule {name_of(self.rule)}): at most {amount}, {change_in_words(self)}."

    def as_text(self) -> pd.DataFrame:
        """Format the steps for reading.

        Returns
        -------
        pandas.DataFrame
            Indexed by each step's meaning, with its value as text.
        """

        def shown(step: str, value: float) -> str:
            if step == "limit_applied":
                return "yes" if value else "no"
            return f"{value:+.1%}" if step == "change" else f"{value:.0f}" if step in _YEARS else in_full(value)

        values = [shown(step, value) for step, value in self.steps["value"].items()]
        return pd.DataFrame({"Value": values}, pd.Index(self.steps["meaning"], name="Step"))

    def _repr_html_(self) -> str:
        return notebook_html(f"{self.name}. {self.sentence()}", self.notes, self.as_text())

    def __repr__(self) -> str:
        return f"{self.name}. {self.sentence()}"


def change_in_words(advice: Advice) -> str:
    return f"{compared(advice.steps.loc['change', 'value'])} {advice.base}"


def in_full(value: float) -> str:
    """Write a number to four digits, or to the unit, so that a reader can follow the arithmetic."""
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def table_of_steps(
    values: dict[str, float], kind: str, past: Past, reference: Reference, index_years: int, base: str
) -> pd.DataFrame:
    """Put the steps that a rule took in order, with their meanings."""
    index = past.index

    def held(first: int, last: int) -> str:
        return year_list(index.iloc[::-1].iloc[last : first + 1].dropna().index)

    latest = held(index_years - 1, 0) or held(1, 0)
    sampled = past.mean_lengths(reference.lc).index[-1] if "lmean" in values else ""
    dead = " of dead catch" if "dead_advice" in values else ""
    limits = "20% either way" if kind == "two_over_three" else "+20% and -30%, only if b is 1"
    meanings = {
        "last_advice": f"A, {base}",
        "last_dead_advice": "The dead catch in that",
        "index_a": f"Mean index of {held(1, 0)}",
        "index_b": f"Mean index of {held(4, 2)}",
        "r": "r, the trend: the first over the second",
        "lc": "Lc, the length at first capture",
        "lmean": f"Mean length from Lc upward, in {sampled}",
        "mean_lc": "Lc for the reference length",
        "l_f_equals_m": "Mean length if F were M",
        "f": "f, the mean length over that",
        "harvest": f"H, the target rate{dead} over the index"
        + f", from {year_list(reference.target_years)}" * bool(reference.target_years),
        "index": f"I, the index of {latest}",
        "loss_year": "Year of I_loss",
        "lowest_index": "I_loss, the lowest index",
        "trigger": "Trigger of the index",
        "b": "b, the safeguard: I over the trigger, at most 1",
        "m": "m, the precautionary multiplier",
        "advice_before_limit": f"The product of {listed(_FACTORS[kind])}",
        "limit_applied": f"Held by the limit on change ({limits})",
        "buffer": "Precautionary buffer",
        "dead_advice": "Advised dead catch",
        "advice": "Advised catch",
        "change": f"Change from {base}",
        "discard_rate": "Share of the catch that is discarded",
        "discard_survival": "Share of the discards that survives",
        "landings": "Landings in the advised catch",
        "discards": "Discards in the advised catch",
    }
    known = {name: each for name, each in vars(reference).items() if name in meanings} | values
    rows = {step: (known[step], words) for step, words in meanings.items() if np.isfinite(known.get(step, np.nan))}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["value", "meaning"]).rename_axis("step")
