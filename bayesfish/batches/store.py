"""A batch's folder. A stock is finished once its record is there, and the record is written last."""

import hashlib
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from bayesfish.data.parsing.headers import words
from bayesfish.errors import InputError
from bayesfish.support import excel, windows
from bayesfish.support.earlier import set_aside
from bayesfish.support.files import is_scratch, read_record, writing
from bayesfish.support.seeds import resolve_seed
from bayesfish.version import __version__

FORMAT = 1
TABLES = ("summary.csv", "stocks.csv", "report.html")
_SETTINGS = "batch.json"
_RECORD = "record.json"


def folder_name(stock: str) -> str:
    """Give a stock a folder name that is safe on any system, and distinct even where case does not count."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_]{0,39}", stock) and windows.allows(stock):
        return stock
    plain = re.sub(r"[^a-z0-9_]", "", "_".join(words(stock, with_brackets=True)))[:40].strip("_")
    return f"{plain or 'stock'}-{hashlib.sha256(stock.encode(errors='backslashreplace')).hexdigest()[:8]}"


class Store:
    """A store keeps the results of a batch in its folder, whose lock the caller holds.

    Without a seed of the user's, a rerun takes that of the earlier run.
    """

    def __init__(self, folder: Path, seed: int | None, inputs: Iterable[Any], *, overwrite: bool) -> None:
        self.folder = folder
        self._overwrite = overwrite
        earlier = read_record(folder / _SETTINGS)
        given = {Path(each).resolve() for each in inputs if isinstance(each, str | Path)}
        for path in (folder, *(folder / name for name in (*TABLES, _SETTINGS, "stocks", excel.FOLDER))):
            if path.resolve() in given:
                raise InputError(f"{path}: the results would mix with this input, or replace it. Choose another --out.")
            if path != folder and path.exists() and not overwrite and "seed" not in earlier:
                raise InputError(f"{path}: exists, and is not from a batch. Choose another --out, or pass --overwrite.")
        if earlier.get("format", FORMAT) != FORMAT:
            raise InputError(f"{folder}: written by a newer bayesfish. Upgrade, or choose another --out.")
        self.seed = resolve_seed(earlier.get("seed") if seed is None else seed)
        for path in filter(is_scratch, (*folder.glob("stocks/*/.*"), *folder.glob(f"{excel.FOLDER}/**/.*"))):
            with suppress(OSError):
                path.unlink()
        if "seed" in earlier and earlier.get("version") != __version__:
            set_aside(folder, ["stocks", *TABLES, excel.FOLDER, _SETTINGS], earlier.get("version"))
        self.write(_SETTINGS, json.dumps({"format": FORMAT, "seed": self.seed, "version": __version__}).encode())

    def write(self, name: str, content: bytes) -> None:
        for each, written in ({name: content} | excel.copy_of(self.folder, name, content)).items():
            self._write(each, written)

    def _write(self, name: str, content: bytes) -> None:
        path = self.folder / name
        with suppress(OSError):  # Writing the file will say why.
            path.parent.mkdir(parents=True, exist_ok=True)
        with writing(path, overwrite=True) as scratch:
            scratch.write_bytes(content)

    def place(self, stock: str) -> str:
        return f"stocks/{folder_name(stock)}"

    def finished(self, stock: str, fingerprint: str) -> dict[str, Any] | None:
        """Give the stock's record, if it is for this input and its files are all there."""
        folder = self.folder / self.place(stock)
        record = read_record(folder / _RECORD)
        if self._overwrite or record.get("fingerprint") != fingerprint:
            return None
        whole = all(
            (folder / name).is_file() and (folder / name).stat().st_size == size
            for name, size in record["files"].items()
        )
        return record if whole else None

    def keep(self, stock: str, fingerprint: str, files: dict[str, bytes], record: dict[str, Any]) -> None:
        folder = self.folder / self.place(stock)
        outdated = {Path(name).name for name in read_record(folder / _RECORD).get("files", ())} - set(files)
        # The tables of an earlier run would contradict this stock if the batch were stopped before its end.
        combined = [self.folder / name for name in (*TABLES, *map(excel.copy_name, TABLES))]
        for path in (*combined, folder / _RECORD, *(folder / name for name in outdated)):
            with suppress(OSError):
                path.unlink()
        with suppress(OSError):
            (self.folder / excel.FOLDER).rmdir()
        for name, content in files.items():
            self.write(f"{self.place(stock)}/{name}", content)
        sizes = {name: len(content) for name, content in files.items()}
        whole = record | {"stock": stock, "fingerprint": fingerprint, "files": sizes}
        self.write(f"{self.place(stock)}/{_RECORD}", json.dumps(whole).encode())

    def strays(self, current: Iterable[str]) -> list[str]:
        """List the folders of earlier results that are not among these stocks'."""
        names = set(map(folder_name, current))
        return sorted(path.name for path in self.folder.glob("stocks/*") if path.name not in names)
