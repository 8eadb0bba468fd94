"""An evaluation's folder, and which version wrote it."""

import json
from pathlib import Path

from bayesfish.support import excel
from bayesfish.support.earlier import set_aside
from bayesfish.support.files import read_record, writing
from bayesfish.version import __version__

REPLICATES = "replicates"
FILES = ("performance.csv", "yearly.csv", "notes.txt", "report.html")
_RECORD = "evaluation.json"


def is_of_another_version(folder: Path) -> bool:
    return any((folder / name).exists() for name in (REPLICATES, FILES[0])) and _version(folder) != __version__


def claim(folder: Path) -> None:
    """Record this version in a folder, and set aside another version's results. The caller holds the folder's lock."""
    if is_of_another_version(folder):
        # Until the first file has gone, a stopped run still finds the folder to be another version's.
        finished = ["figures", excel.FOLDER, *reversed(FILES)] if (folder / FILES[0]).exists() else []
        set_aside(folder, [REPLICATES, *finished, _RECORD], _version(folder))
    with writing(folder / _RECORD, overwrite=True) as scratch:
        scratch.write_text(json.dumps({"version": __version__}), encoding="utf-8")


def _version(folder: Path) -> object:
    return read_record(folder / _RECORD).get("version")
