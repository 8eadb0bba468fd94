"""Read any table of lengths into one row for each count."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesfish.data.parsing import across, cells, headers
from bayesfish.data.parsing.roles import Roles, explain
from bayesfish.data.parsing.table import Table, TableColumn

_NAMES = {
    "year": "",
    "month": "quarter, trimestre, qtr",
    "fleet": "metier, catch category",
    "sample": "sample id, trip, haul, sex, sexe, sexo, echantillon, muestra, amostra, maree",
    "length": "lengths, len, l, tl, fl, lt, lf, size, length class, length bin, bin, class, total length, fork length, "
    "carapace length, lower, lower edge, longueur, longueur totale, taille, classe, longitud, talla, comprimento",
    "midpoint": "midpoints, mid, mids, lmid, lmids, mid length, length mid, length midpoint, ml, milieu, "
    "marca de clase",
    "count": "counts, n, number, numbers, frequency, freq, frequence, frecuencia, frequencia, nombre, effectif, "
    "effectifs, numero, nb, num, no fish, n fish, nfish, number of fish, individuals, canum, value, proportion, "
    "share, percent",
    "sample_size": "nsamp, measured, fish measured",
    "sample_weight": "sampled weight, weight sampled, poids echantillon, poids de l echantillon, peso muestra, "
    "peso de la muestra, peso amostra",
    "catch_weight": "landed weight, weight landed, total weight, poids total, poids debarque, peso total, "
    "peso captura, peso de la captura",
}
ROLES = (*_NAMES, "ignore")
STRATA = ("year", "month", "fleet")
_ROLE_OF = {name: role for role, more in _NAMES.items() for name in (role.replace("_", " "), *more.split(", ")) if name}
_LEAST_RUN = 10
_UNITS = ("mm", "cm")
_LABEL = re.compile(r"(>=?|≥)? ?([\d.,]+?)(?: ?[-\u2013] ?[\d.,]+)? ?(\+)?")
_HEADING = re.compile(r"(?:x|l|len|length)?[ _.]?((?:>=?)?\d[\d.,]*(?: ?- ?[\d.,]+)?\+?) ?(?:cm|mm)?", re.I)


class Rows(NamedTuple):
    """``frame`` has a column for each role that the table has, and ``is_plus``. Its index is the row of ``table``."""

    frame: pd.DataFrame
    roles: Roles
    header_of: dict[str, str]
    unit: str | None
    are_fish: bool

    @property
    def table(self) -> Table:
        return self.roles.table


def role_of(header: str) -> str | None:
    name = " ".join(word for word in headers.words(header) if word not in (*_UNITS, "kg", "g", "t"))
    general = {"catch": "catch_weight", "quarter": "month"}.get(headers.meaning(header) or "", headers.meaning(header))
    return _ROLE_OF.get(name) or (general if general in _NAMES else None)


def read(roles: Roles) -> Rows:
    units = _units_in(roles)
    roles = _in_long_form(roles)
    table = roles.table
    header_of = _headers(roles)
    for role, header in header_of.items():
        explain(table, header, f"the {role.replace('_', ' ')}")
    measure = header_of.get("midpoint") or header_of["length"]
    frame = pd.DataFrame(_lengths(table, measure))
    frame["year"] = table.years(header_of["year"], repeats=True) if "year" in header_of else 1
    for role in ("count", "sample_size", "sample_weight", "catch_weight"):
        if role in header_of:
            frame[role] = table.amounts(header_of[role])
    for role in ("month", "fleet", "sample"):
        if named := roles.declared[role] or roles.take(roles.named(role)):
            frame[role] = [", ".join(each) for each in zip(*map(table.labels, named), strict=True)]
    if "month" not in frame and "year" in header_of:
        frame["month"] = [str(cells.month(cell)) for cell in table.cells(header_of["year"])]
    are_fish = "count" not in frame or bool((frame["count"] == 1).all())
    if "count" not in frame:
        _refuse_hidden_counts(roles, frame)
        frame["count"] = np.where(frame["length"].isna(), 0.0, 1.0)
        if (blank := int(frame["length"].isna().sum())) and roles.known == table.headers:
            table.note(f"left out, with no length: {blank} of the rows.")
    table.refuse(
        (frame["length"].isna() & (frame["count"] > 0)).to_numpy(), measure, "these fish have no length. Give it."
    )
    if blank := int((frame["count"].isna() & frame["length"].notna()).sum()):
        table.note(f"{blank} of the counts are blank, and are taken as no fish.")
    frame = frame.dropna(subset="length").fillna({"count": 0.0})
    rows = Rows(frame, roles, header_of | {"length": measure}, next(iter(units), None), are_fish)
    if not are_fish:
        _refuse_repeats(rows)
    return rows


def _units_in(roles: Roles) -> set[str]:
    table = roles.table
    names = [each for each in table.headers if role_of(each) in ("length", "midpoint") or _HEADING.fullmatch(each)]
    names += roles.declared["length"] + roles.declared["midpoint"]
    said = {word for each in names for word in headers.words(f"{each} {table.under(each)}", with_brackets=True)}
    if len(units := said & set(_UNITS)) > 1 and not (roles.declared["length"] or roles.declared["midpoint"]):
        raise table.error("it has lengths in both mm and cm. Give them all in one unit.")
    return units if len(units) == 1 else set()


def _in_long_form(roles: Roles) -> Roles:
    table = roles.table
    present = {role_of(each) for each in roles.free} | {role for role, names in roles.declared.items() if names}
    has_lengths = bool(present & {"length", "midpoint"})
    classes = {each: found[1] for each in roles.free if (found := _HEADING.fullmatch(each))}
    if "year" not in present and (years := across.year_columns(table)):
        first = table.headers[0]
        if not has_lengths and first not in years and first in roles.free:
            table.note(f"the first column, {first!r}, is taken as the length.")
            roles.declared["length"], has_lengths = roles.take([first]), True
        _check_cells(table, years)
        return across.melted(roles, years, "year", "count" if has_lengths else "length")
    if has_lengths or len(classes) < 3:
        return roles
    if not roles.declared["sample_size"]:  # Beside the classes, a column such as n can only be their total.
        roles.declared["sample_size"] = roles.take(each for each in roles.named("count")[:1] if each != "count")
    _check_cells(table, classes)
    return across.melted(roles, classes, "length", "count")


def _check_cells(table: Table, columns: Iterable[str]) -> None:
    """Find any bad number while its column still has its own name."""
    for header in columns:
        table.amounts(header)


def _headers(roles: Roles) -> dict[str, str]:
    table = roles.table
    if not (roles.named("count") or roles.declared["count"] or roles.named("sample_weight")):
        # With no weight of a sample to set it against, a catch at length is in numbers.
        catches = [each for each in roles.named("catch_weight") if headers.words(each) in (["catch"], ["captura"])]
        roles.declared["count"] = [] if roles.declared["sample_weight"] else roles.take(catches)
    wanted = ["year", "count", "sample_size", "sample_weight", "catch_weight"]
    wanted += [each for each in ("length", "midpoint") if roles.declared[each]] or ["length", "midpoint"]
    found = {role: header for role in wanted if (header := roles.one(role))}
    if "midpoint" in found:
        found.pop("length", None)
    elif "length" not in found:
        roles.required("length")
    if "year" not in found:
        table.note("there is no column of years, so all the fish are taken as one sample, of the year 1.")
    return found


def _lengths(table: Table, header: str) -> dict[str, Any]:
    """Read 20, 20-21 and 20+ all as 20."""
    given = table.cells(header)
    labels = [_LABEL.fullmatch(cell) if isinstance(cell, str) else None for cell in given]
    plain = [label[2] if label else cell for label, cell in zip(labels, given, strict=True)]
    column = table.pick(header, range(len(given)))
    alone = table.with_columns({header: TableColumn(column.header, plain, column.rows)})
    lengths = alone.numbers(header)
    alone.refuse(lengths < 0, header, "{} is negative. Correct it, or name it with --missing.")
    table.notes[:] = alone.notes
    return {"length": lengths, "is_plus": [bool(label and (label[1] or label[3])) for label in labels]}


def _refuse_hidden_counts(roles: Roles, frame: pd.DataFrame) -> None:
    """Refuse to take each row for a fish, if the rows are classes that each come once."""
    table = roles.table
    keys = [key for key in (*STRATA, "sample", "length") if key in frame]
    if frame.duplicated(keys).any() or frame["length"].nunique() < 4:
        return
    if suspects := [each for each in roles.free if table.has_numbers(each)]:
        raise table.error(
            f"no length comes twice in a sample, so the rows seem to be classes, and {suspects[0]!r} their fish. "
            f"If so, say {headers.how_to_declare('count', suspects[0])}. If each row is a fish, give it the role "
            "'ignore'."
        )
    steps = frame["length"].diff().round(6)
    if len(frame) >= _LEAST_RUN and steps[steps != 0].value_counts().max() > len(frame) / 2:
        raise table.error("the rows seem to be classes of length, with no fish in them. Add a column named count.")


def _refuse_repeats(rows: Rows) -> None:
    frame, table = rows.frame, rows.table
    keys = [key for key in (*STRATA, "sample", "sample_weight", "length") if key in frame]
    if not (repeated := frame.duplicated(keys)).any():
        return
    row = int(repeated.idxmax())
    remedy = "Keep one, or add a column `sample` that tells them apart."
    own = list(frame.reindex(range(len(table.row_numbers)))[keys].itertuples(index=False))
    if label := table.separating(own, rows.roles.free):
        remedy = (
            f"The rows differ in {label!r}. If those are samples of one stock, say "
            f"{headers.how_to_declare('sample', label)}; if stocks, use bayesfish batch --by."
        )
    problem = f"the length {frame.loc[row, 'length']:g} of {frame.loc[row, 'year']} is in an earlier row too."
    raise table.error(f"{problem} {remedy}", row, rows.header_of["length"])
