"""Read data at age, and check that their tables fit together."""

import logging
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.data.ages import BIOLOGY, CATCH, LEAST_YEARS, AgeData, Floats, Survey
from bayesfish.data.parsing.ages.assembling import Frame, check_units
from bayesfish.data.parsing.ages.pieces import SURVEY, Piece
from bayesfish.data.parsing.ages.sources import Opened, open_source
from bayesfish.data.parsing.table import Dialect
from bayesfish.errors import InputError, warn
from bayesfish.support.arguments import check_choice, check_flag
from bayesfish.support.text import listed, year_list

logger = logging.getLogger(__name__)

_LEAST_AGES = 3
_MOST_CELLS = 20_000
_FBAR_SHARES = (0.15, 0.85)


def read_ages(
    source: Any,
    *,
    fbar: str | Sequence[int] | None = None,
    plus_group: bool = True,
    missing: Sequence[str | float] = (),
    decimal: str | None = None,
    units: Mapping[str, str] | None = None,
) -> AgeData:
    """Read and check catches, surveys and biology by year and age.

    Parameters
    ----------
    source : path, pandas.DataFrame or dict of them
        A folder of Lowestoft files or of plain tables, an ASAP 3 file, a workbook, or one table. The name of a file,
        sheet, column or `series` says what it holds: `catch` in numbers, or `landings` and `discards`, for any
        number of fleets; `catch_weight`, `stock_weight`, `maturity` and `natural_mortality`; and `f_before_spawning`
        and `m_before_spawning`. Any other name is a survey's.
    fbar : str or pair of int, optional
        The ages of the mean fishing mortality, such as "2-4". By default an ASAP file's own, or else those that hold
        the middle 70% of the catch in weight.
    plus_group : bool, default True
        Whether the last age holds all older fish too.
    missing : list, optional
        Codes for missing values in plain tables, besides blanks, NA and negative numbers.
    decimal : {".", ","}, optional
        The decimal mark of plain tables. By default the one that most cells use.
    units : dict, optional
        The unit of numbers times weight, as in `{"catch": "t"}`. It labels figures, and converts nothing.

    Returns
    -------
    AgeData
        With all the fleets' catches added up.

    Warns
    -----
    BayesfishWarning
        For whatever was assumed, filled in or left out.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_ages(bf.example("simulated_ages"), fbar="3-6")
    >>> data.catch_at_age.shape
    (30, 8)
    """
    opened = open_source(source, Dialect(None, decimal, missing))
    pieces, notes = opened.pieces, opened.notes
    for piece in pieces:
        logger.debug("%s: %s.", piece.place, _in_words(piece))
        check_units(piece)
    catches = _catches(opened)
    surveys = [piece for piece in pieces if piece.role == SURVEY]
    frame = Frame.around(catches, surveys, notes, plus_group=check_flag("plus_group", plus_group))
    if len(frame.years) * len(frame.ages) > _MOST_CELLS:
        raise InputError(f"{opened.place}: years times ages is over {_MOST_CELLS:,}. Check the first and last years.")
    biology = {role: frame.biology(role, pieces, opened.place) for role in BIOLOGY}
    numbers, weights = frame.total_catch(catches, pieces, biology["stock_weight"])
    _check_enough(opened.place, numbers, biology)
    ages = _fbar_ages(opened.fbar_ages if fbar is None else fbar, frame, numbers * weights, notes)
    data = AgeData(
        name=opened.name,
        years=frame.years,
        ages=frame.ages,
        catch_at_age=numbers,
        catch_weight=weights,
        **biology,
        surveys=_surveys(surveys, frame, opened),
        fbar_ages=ages,
        plus_group=plus_group,
        notes=tuple(dict.fromkeys(notes)),
        units={check_choice("role of a unit", role, [CATCH]): unit for role, unit in (units or {}).items()},
    )
    for note in data.notes:
        warn(note)
    return data


def _in_words(piece: Piece) -> str:
    what = f"the survey {piece.name}" if piece.role == SURVEY else piece.role.replace("_", " ")
    fleet = f" of fleet {piece.fleet}" if piece.fleet else ""
    years = "every year" if piece.years is None else year_list(piece.years.tolist())
    ages = "no ages" if piece.ages is None else f"ages {piece.ages[0]}-{piece.ages[-1]}{'+' * piece.has_plus_group}"
    timing = "" if piece.timing is None else f", at {piece.timing:.3g} of the year"
    return f"{what}{fleet}; {years}, {ages}{timing}"


def _catches(opened: Opened) -> list[Piece]:
    """Choose the tables that add up to the whole catch. A total leaves its parts out."""
    numbers = [piece for piece in opened.pieces if piece.role in ("catch", "landings", "discards")]
    for place, piece in enumerate(numbers):
        if twin := next((one for one in numbers[:place] if (one.role, one.fleet) == (piece.role, piece.fleet)), None):
            raise InputError(
                f"{twin.place} and {piece.place} both give the {piece.name}. Keep one, or name the fleets."
            )
    kinds = {(piece.role, piece.fleet) for piece in numbers}

    def is_part(piece: Piece) -> bool:
        wholes = {("catch", ""), ("catch", piece.fleet), (piece.role, "")}
        return bool(wholes & kinds - {(piece.role, piece.fleet)})

    def label(piece: Piece) -> str:
        return f"{piece.role} {piece.fleet}".strip()

    chosen = [piece for piece in numbers if not is_part(piece)]
    if not chosen:
        raise InputError(f"{opened.place}: there is no catch at age. Add cn.dat, or a table or series named catch.")
    if parts := list(filter(is_part, numbers)):
        opened.notes.append(f"{opened.place}: not used, since their total is given: {listed(map(label, parts))}.")
    if len(chosen) > 1:
        opened.notes.append(f"{opened.place}: the catch is the sum of {listed(map(label, chosen))}.")
    return chosen


def _surveys(pieces: list[Piece], frame: Frame, opened: Opened) -> tuple[Survey, ...]:
    surveys: list[Survey] = []
    for piece in pieces:
        if piece.name in (CATCH, *(survey.name for survey in surveys)):
            raise InputError(f"{piece.place}: the name {piece.name!r} is taken. Give each survey its own.")
        if (piece.values > 0).any(axis=1).sum() < 2:
            opened.notes.append(f"{piece.place}: {piece.name} is left out, since it has fewer than two years.")
            continue
        if piece.timing is None and piece.ages is not None:
            opened.notes.append(
                f"{piece.place}: {piece.name} is taken for a survey in the middle of the year. To say when it is "
                "taken, add a column named timing, with the share of the year gone by."
            )
        if piece.ages is None:
            words = "spawning biomass" if piece.follows == "ssb" else "total biomass"
            opened.notes.append(
                f"{piece.place}: {piece.name} has no ages, and is taken to follow {words}. A model's key 'follows' "
                "can say otherwise."
            )
        surveys.append(frame.survey(piece))
    if not surveys:
        raise InputError(
            f"{opened.place}: there is no survey, and catches alone cannot tell the size of a stock. "
            "Add survey.dat, or a table of an index."
        )
    return tuple(surveys)


def _check_enough(place: str, numbers: Floats, biology: dict[str, Floats]) -> None:
    caught = numbers > 0
    if caught.any(axis=1).sum() < LEAST_YEARS or caught.any(axis=0).sum() < _LEAST_AGES:
        raise InputError(
            f"{place}: the catch has {caught.any(axis=1).sum()} years and {caught.any(axis=0).sum()} ages, where at "
            f"least {LEAST_YEARS} and {_LEAST_AGES} are needed. For fewer, try a catch curve."
        )
    if not (biology["maturity"] * biology["stock_weight"] > 0).any(axis=1).all():
        raise InputError(f"{place}: in some year no age has both maturity and weight, so none spawns. Check both.")


def _fbar_ages(given: Any, frame: Frame, caught: Floats, notes: list[str]) -> tuple[int, int]:
    by_age = np.nansum(caught, axis=0)
    fished: NDArray[np.int64] = frame.ages[by_age > 0]
    if given is None:
        first, last = frame.ages[np.searchsorted(np.cumsum(by_age) / by_age.sum(), _FBAR_SHARES)].tolist()
        notes.append(f"Fbar is taken over ages {first}-{last}, which hold most of the catch. To choose, give --fbar.")
        return first, last
    found = re.fullmatch(
        r"\W*(\d+)(?:\s*[-:,]\s*(\d+))?\W*", given if isinstance(given, str) else str(np.ravel(given).tolist())
    )
    first, last = (int(found[1]), int(found[2] or found[1])) if found else (1, 0)
    if not fished[0] <= first <= last <= fished[-1]:
        raise InputError(f"fbar is {given!r}. Give two of the ages caught, as in {fished[0]}-{fished[-1]}.")
    return first, last
