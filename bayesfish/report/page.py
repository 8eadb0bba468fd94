"""The parts of a page, and their HTML. All text is escaped; nothing is fetched and no script runs."""

import base64
import re
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.support.text import printable


@dataclass(frozen=True)
class Text:
    """This is a paragraph of a page. ``role`` is a class of the style sheet: lead, alarm, small or code."""

    text: str
    role: str = ""


@dataclass(frozen=True)
class Items:
    items: list[str]
    role: str = ""


@dataclass(frozen=True)
class TextTable:
    """This is a table of text. The ``words`` columns are set to the left, and ``links`` gives a row its address."""

    caption: str
    cells: pd.DataFrame
    words: tuple[str, ...] = ()
    links: dict[str, str] = field(default_factory=dict)
    shades: Any = None
    """For a table of probabilities, each cell's tenth, from 0 to 9."""


@dataclass(frozen=True)
class Image:
    png: bytes
    caption: str

    @property
    def encoded(self) -> str:
        return base64.b64encode(self.png).decode()

    @property
    def is_tall(self) -> bool:
        """Whether the image needs more than half a printed page."""
        return int.from_bytes(self.png[20:24], "big") > 1000

    @property
    def width(self) -> int:
        """The width of the image in CSS pixels. The PNG's header has it in dots, at 120 to the inch."""
        return int.from_bytes(self.png[16:20], "big") * 96 // 120


@dataclass(frozen=True)
class Folded:
    """A folded section is shown, and printed, only once it is opened."""

    title: str
    blocks: list["Block"]


Block = Text | Items | TextTable | Image | Folded
Sections = dict[str, list[Block]]


@dataclass(frozen=True)
class Tile:
    """A tile is one figure of a sheet. Its ``tone`` is "good", "bad" or nothing."""

    label: str
    value: str
    detail: str
    tone: str = ""


@dataclass(frozen=True)
class Sheet:
    """A sheet is the two pages for a committee. ``answer`` is set large, and ``sentence`` says it in full."""

    title: str
    subtitle: str
    answer: str
    sentence: str
    trust: list[Text]
    tiles: list[Tile]
    sections: Sections


_SUBSCRIPT = re.compile(r"\b([BFHILf])_(MSY|lim|trigger|inf|loss)\b")


def _typeset(text: str) -> Any:
    """Escape a text, and lower the subscripts of symbols such as B_MSY."""
    import markupsafe

    return markupsafe.Markup(_SUBSCRIPT.sub(r"\1<sub>\2</sub>", str(markupsafe.escape(printable(str(text))))))


@cache
def _template() -> Any:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["typeset"] = _typeset
    return environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))


def html(title: str, subtitle: str, sections: Sections, sheet: Sheet | None = None) -> str:
    """Make a page. With a sheet and no sections, the sheet is all of it."""
    filled = {heading: blocks for heading, blocks in sections.items() if blocks}
    return _template().render(title=title, subtitle=subtitle, sections=filled, sheet=sheet)
