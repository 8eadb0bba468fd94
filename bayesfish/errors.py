"""The error and the warnings that bayesfish raises."""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_LISTED = 50


class InputError(ValueError):
    """A table, model, option or saved fit cannot be used. The message says why and what to do."""


class Refusal(InputError):
    """A refusal is an error whose cause can be quoted without its remedy, which may not suit the new place."""

    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(f"{cause}. {remedy}")
        self.cause = cause
        self.remedy = remedy

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.cause, self.remedy)


class UnknownName(Refusal):
    """A name matches none of the valid ones."""


def cause_of(error: InputError) -> str:
    return error.cause if isinstance(error, Refusal) else str(error).rstrip(".")


class BayesfishWarning(UserWarning):
    """This warning tells of something about the data or the result that the user should know."""


class ConvergenceWarning(BayesfishWarning):
    """The sampler fell short, so the numbers must not be used."""


class Note(str):
    """A note is a caution in plain words, which also says what it is about.

    Notes on one ``topic`` differ only in their ``figure``, such as a share of the draws.
    """

    model: str | None
    topic: str
    figure: str

    def __new__(cls, text: str, *, topic: str | None = None, figure: str = "", model: str | None = None) -> "Note":
        note = super().__new__(cls, text)
        note.model, note.topic, note.figure = model, topic or str(text), figure
        return note

    @classmethod
    def of(cls, text: str) -> "Note":
        return text if isinstance(text, Note) else cls(text)


def about(model: str, text: str) -> Note:
    """Put the name of a model in front of a caution."""
    note = Note.of(text)
    return Note(f"{model}: {note}", topic=note.topic, figure=note.figure, model=model)


def warn(message: str, category: type[Warning] = BayesfishWarning) -> None:
    """Give a warning at the user's own line, so that Python does not hide the same warning from another call."""
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(("bayesfish.", "contextlib")):
        frame = frame.f_back
        level = level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def recorded(notes: list[str], *, repeat: bool = True) -> Iterator[None]:
    """Add our warnings to the notes. Unless `repeat` is off, each is given too, once, when the block ends."""
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", BayesfishWarning)
            yield
    finally:
        for each in caught:
            if issubclass(each.category, BayesfishWarning) and str(each.message) not in notes:
                notes.append(each.message.args[0] if isinstance(each.message, Warning) else each.message)
                if repeat:
                    warn(notes[-1], each.category)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the place in front of any input error raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """Make the error for a name that matches nothing, with the nearest and all the valid ones."""
    by_folded = {choice.casefold(): choice for choice in valid}
    nearest = difflib.get_close_matches(str(name).casefold(), by_folded, n=1)
    hint = f"Did you mean {by_folded[nearest[0]]!r}? " if nearest else ""
    shown = [*by_folded.values()][:_MOST_LISTED] + (["and more"] if len(by_folded) > _MOST_LISTED else [])
    return UnknownName(f"unknown {what} {name!r}", f"{hint}Choose from: {', '.join(shown)}.")
