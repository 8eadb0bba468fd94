"""Find the stocks in a long table or a folder."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from bayesfish.data.parsing.ages.sources import holds_ages
from bayesfish.data.parsing.headers import meaning
from bayesfish.data.parsing.roles import Roles, check_declared, open_table
from bayesfish.data.parsing.table import Dialect, Source, Table
from bayesfish.data.read_ages import read_ages
from bayesfish.errors import InputError, warn
from bayesfish.support.text import listed

MAX_STOCKS = 10_000
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods", ".inp", ".a7inp")
_PARTS = dict.fromkeys(("catch", "prises", "captura", "capturas"), "source") | {"se": "se"}
_PARTS |= dict.fromkeys(("cpue", "pue", "index", "indice", "indices"), "index")

Readers = dict[str, Callable[[], Any]]
"""For each stock, a function that reads its data or says what is wrong with them."""


def find(source: Source, by: str | None, reader: Callable[..., Any], options: Mapping[str, Any]) -> Readers:
    is_folder = isinstance(source, str | Path) and Path(source).is_dir()
    if reader is read_ages:
        if not is_folder or by is not None:
            raise InputError(
                "a batch of data at age is a folder, with a folder or a file for each stock. Leave out --by."
            )
        return _at_age(Path(source), options)
    if is_folder and (by is not None or {"index", "se"} & set(options)):
        raise InputError(f"{source}: in a folder each file is a stock. Leave out --by, --index and --se.")
    if not is_folder and by is None:
        raise InputError("name the column that holds the stocks with --by (by= in Python), or give a folder.")
    found = _in_folder(Path(source), reader, options) if by is None else _in_table(source, by, reader, options)
    if len(found) > MAX_STOCKS:
        raise InputError(f"there are {len(found):,} stocks, and at most {MAX_STOCKS:,} are allowed. Check --by.")
    return dict(sorted(found.items()))


def _at_age(folder: Path, options: Mapping[str, Any]) -> Readers:
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    # A folder that lacks a table is a stock that fails, and not one to be passed over.
    stocks = [path for path in paths if path.is_dir() or holds_ages(path)]
    if not stocks:
        raise InputError(f"{folder}: it holds no stock. Put a folder or a workbook there for each.")
    if others := [path.name for path in paths if path not in stocks]:
        warn(f"{folder}: left out, as not data at age: {listed(others)}.")
    names = [unicodedata.normalize("NFC", path.name if path.is_dir() else path.stem) for path in stocks]
    if len(set(names)) < len(names):
        raise InputError(f"{folder}: two entries are named {max(names, key=names.count)}. Keep one.")
    return {name: partial(read_ages, path, **options) for name, path in zip(names, stocks, strict=True)}


def _in_table(source: Source, by: str, reader: Callable[..., Any], options: Mapping[str, Any]) -> Readers:
    def split(table: Source, role: str) -> dict[str, Table]:
        key = "sheet" if role == "source" else f"{role}_sheet"
        flag = f"--{key.replace('_', '-')} ({key}= in Python)"
        dialect = Dialect(options.get(key), options.get("decimal"), options.get("missing", ()), flag)
        label = "table" if role == "source" else f"{role} table"
        roles = Roles(open_table(table, dialect, {"stock": [by]}, label, to_split=True), {"stock": [by]}, meaning)
        check_declared({"stock": [by]}, [roles])
        for note in roles.table.notes:
            warn(note)
        return roles.table.split(roles.required("stock"))

    given = {"source": source} | {role: options[role] for role in ("index", "se") if role in options}
    parts = {role: split(table, role) for role, table in given.items()}

    def read(name: str) -> Any:
        if name not in parts["source"]:
            raise InputError("it has indices or standard errors, but no rows in the main table. Check its name.")
        if "index" in parts and name not in parts["index"]:
            raise InputError("it has no rows in the index table. Check its name there.")
        own = {role: tables.get(name) for role, tables in parts.items()}
        unused = [f"{role}_sheet" for role, table in own.items() if table is None]
        if unused:
            parts["source"][name].note(
                "this stock has no rows in the se table, so it has no standard errors from there."
            )
        return reader(**({key: value for key, value in options.items() if key not in unused} | own))

    return {name: partial(read, name) for tables in parts.values() for name in tables}


def _in_folder(folder: Path, reader: Callable[..., Any], options: Mapping[str, Any]) -> Readers:
    """Find the stocks in a folder.

    Each table is a stock, but NAME or NAME_catch goes with NAME_cpue and NAME_se, as in JABBA.
    """
    paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    tables = [path for path in paths if path.suffix.lower() in _TABLES and path.is_file()]
    if not tables:
        raise InputError(f"{folder}: it holds no table. Put a CSV file or a workbook there for each stock.")
    if others := [path.name for path in paths if path not in tables]:
        warn(f"{folder}: left out, as not tables: {listed(others)}.")
    # macOS spells an accent in a file's name with two characters, and the seed must not depend on that.
    stems = {path: unicodedata.normalize("NFC", path.stem) for path in tables}
    parted = {path: re.fullmatch(rf"(.+)[_-]({'|'.join(_PARTS)})", stem, re.I) for path, stem in stems.items()}
    parts = {
        path: (match[1], _PARTS[match[2].lower()]) if match else (stems[path], "source")
        for path, match in parted.items()
    }
    spelling = {name.casefold(): name for name, role in parts.values() if role == "source"}
    files: dict[str, list[tuple[str, Path]]] = {}
    for path, (name, role) in parts.items():
        if role != "source":
            name, role = (spelling[name.casefold()], role) if name.casefold() in spelling else (stems[path], "source")
        files.setdefault(name, []).append((role, path))

    def read(name: str) -> Any:
        if len(dict(files[name])) < len(files[name]):
            raise InputError(f"{listed(path.name for _, path in files[name])} are all of this stock. Keep one set.")
        return reader(**options, **dict(files[name]))

    return {name: partial(read, name) for name in files}
