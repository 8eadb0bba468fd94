"""The parts of a page, and their HTML. All text is escaped; nothing is fetched and no script runs."""

import base64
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
    return environment.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))


def html(title: str, subtitle: str, sections: Sections) -> str:
    return _template().render(title=title, subtitle=subtitle, sections={k: v for k, v in sections.items() if v})
