"""Fonts for names that Matplotlib's own cannot draw, such as Chinese and Japanese ones."""

from contextlib import suppress
from functools import cache
from pathlib import Path

from matplotlib import font_manager
from matplotlib.font_manager import FontProperties
from matplotlib.ft2font import FT2Font

ADVICE = (
    "the figures show boxes for characters that no installed font has. Install a font for that script, such as "
    "Noto Sans CJK for Chinese, Japanese and Korean, and run this again; or write the names in Latin letters. "
    "The tables are not affected."
)


def completed(font: FontProperties, text: str) -> tuple[FontProperties, bool]:
    """Back a font with installed ones for the characters that it lacks, and tell whether all can then be drawn."""
    if text.isascii():
        return font, True
    own = font_manager.get_font(font_manager.findfont(font))
    lacking = sorted({each for each in text if each.isprintable() and not own.get_char_index(ord(each))})
    found = [_family_with(each) for each in lacking]
    backed = font.copy()
    backed.set_family(list(dict.fromkeys([*font.get_family(), *filter(None, found)])))
    return backed, None not in found


@cache
def _family_with(character: str) -> str | None:
    for path in _installed():
        with suppress(OSError, RuntimeError):  # A broken font, or one of pictures.
            face = FT2Font(path)
            # The "last resort" of macOS has a box for every character.
            if face.get_char_index(ord(character)) and "lastresort" not in face.family_name.replace(" ", "").lower():
                return _registered(path)
    return None


@cache
def _installed() -> list[str]:
    """List the system's fonts, sans serif first. Matplotlib's stored list lacks any that was installed later."""

    def rank(path: str) -> tuple[bool, bool, str]:
        name = Path(path).name.lower()
        return "bold" in name, not any(word in name for word in ("sans", "goth", "hei", "msyh")), name

    return sorted(font_manager.findSystemFonts(), key=rank)


@cache
def _registered(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return FT2Font(path).family_name
