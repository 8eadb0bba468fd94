"""Copies of CSV files for Excel.

Excel reads UTF-8 only after a byte-order mark, which other programs take for part of the first column's name.
No one file suits both, so the mark goes on a copy.
"""

import codecs
from pathlib import Path

FOLDER = "for_excel"


def copy_name(name: str) -> str:
    return f"{FOLDER}/{name}"


def copy_of(folder: Path, name: str, content: bytes) -> dict[str, bytes]:
    """Give a file's copy for Excel by name, if Excel would garble the file or an earlier copy would contradict it."""
    if name.endswith(".csv") and (not content.isascii() or (folder / copy_name(name)).exists()):
        return {copy_name(name): codecs.BOM_UTF8 + content}
    return {}
