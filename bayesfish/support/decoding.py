"""Text from the bytes of a user's file."""

import codecs
import re
from contextlib import suppress

from bayesfish.errors import InputError, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 100_000
_CODE_PAGES = ("cp1252", "mac-roman", "cp850")
# What English, French and Spanish tables hold beyond ASCII. A detector of prose has too few words to go on here.
_PLAUSIBLE = re.compile(
    r"(?<=[a-z])[àâçèéêëîïôùûüáíñóú]|(?<=[A-Z])[èéáíñóú]|(?<![A-Za-z])[àéèáíÉÁÍ](?=[a-z ])"
    r"|(?<=[A-Z])[ÉÈÑÁÍÓÚÇ](?![a-z])"
    r"|(?<=\d)\u00a0(?=\d)|(?<=[a-z])\u2019(?=[a-z])|(?<![A-Za-z])[\u2013\u2014](?![A-Za-z])|[°²](?![a-z])"
)


def decode(content: bytes, place: str) -> str:
    """Decode Unicode or a Western code page, with any line ending. The code page can change a name, never a number."""
    marked = [encoding for mark, encoding in _MARKS if content.startswith(mark)]
    if not marked and b"\0" in content[:2]:
        marked = ["utf-16-be" if content[0] == 0 else "utf-16-le"]
    readings = _readings(content, marked[:1] or ["utf-8-sig"]) or ([] if marked else _readings(content, _CODE_PAGES))
    if not readings:
        raise InputError("this is not a text file. Save it as text in UTF-8.")
    if len(readings) > 1:
        readings.sort(key=lambda text: -len(_PLAUSIBLE.findall(text[:_SAMPLE])))
        if odd := re.search(r"[^\0-\x7f]{3}|\u00c3[^\0-\x7f]", readings[0][:_SAMPLE]):
            warn(
                f"{place}: it is neither UTF-8 nor Western text, so names may be garbled ({odd[0]}). Save it as UTF-8."
            )
    return readings[0].replace("\r\n", "\n").replace("\r", "\n")


def _readings(content: bytes, encodings: tuple[str, ...] | list[str]) -> list[str]:
    found = []
    for encoding in encodings:
        with suppress(UnicodeDecodeError):
            found.append(content.decode(encoding))
    return [text for text in found if "\0" not in text]
