"""Tables of ages, lengths, counts, mortalities and tags, for the mortality and growth models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd
from numpy.typing import NDArray

from bayesfish.data import classes, headers
from bayesfish.data.limits import MAX_MEASUREMENTS
from bayesfish.data.roles import Roles, explain, quoted
from bayesfish.data.table import Dialect, Source
from bayesfish.errors import InputError

# Each role is recognised by its own name, and by these.
_ALIASES = {
    "year": "",
    "sample": "echantillon, muestra",
    "cohort": "cohorte, year class",
    "period": "periode, periodo",
    "age": "edad",
    "age_from": "",
    "age_to": "",
    "count": "counts, n, number, numbers, catch, frequency, freq, frequence, frecuencia, nombre, effectif, "
    "effectifs, numero, nb, num, no fish, n fish, nfish, number of fish, individuals",
    "rate": "cpue, pue, index, catch rate",
    "total_mortality": "z, z fished",
    "natural_mortality": "m, m unfished",
    "fishing_mortality": "f",
    "total_mortality_se": "z se",
    "natural_mortality_se": "m se",
    "effort": "esfuerzo",
    "time_start": "",
    "time_end": "",
    "released": "releases, tagged",
    "recaptures": "recaptured, recoveries",
    "length": "len, tl, fl, length class, total length, fork length, longueur, taille, longitud, talla",
    "weight": "poids, peso",
    "weight_start": "",
    "weight_end": "",
}
_ROLE_OF = {
    name: role for role, more in _ALIASES.items() for name in (role.replace("_", " "), *more.split(", ")) if name
}
_LABELS = ("sample", "cohort", "period")
_SIGNED = ("total_mortality", "natural_mortality")
_WHOLE = ("count", "released", "recaptures")
_TIMES = ("age", "age_from", "age_to", "time_start", "time_end")
_SHORT_TIMES = {"days", "weeks", "months", "jours", "semaines", "mois", "dias", "semanas", "meses"}
_UNITS = {"cm", "mm", "g", "kg", "years"}


@dataclass(frozen=True, eq=False, repr=False)
class Measurements:
    """A table whose columns have known roles. Make one with `read_measurements`.

    Attributes
    ----------
    name : the file's stem, or "table" for a DataFrame.
    notes : what the reader had to say.
    """

    name: str
    notes: tuple[str, ...]
    _headers: dict[str, str]
    _rows: pd.DataFrame

    @classmethod
    def of(cls, roles: Roles, found: dict[str, str], values: Mapping[str, Any]) -> Self:
        """From the header and the values of each role."""
        numbers = [number if isinstance(number, int) else str(number) for number in roles.table.row_numbers]
        index = pd.Index(numbers if len(set(numbers)) == len(numbers) else range(len(numbers)), name="row")
        for role, header in found.items():
            explain(roles.table, header, f"the {role.replace('_', ' ')}")
        return cls(roles.table.name, roles.close(), found, pd.DataFrame(values, index))

    def to_frame(self) -> pd.DataFrame:
        """The columns under the names of their roles, indexed by the rows of the file."""
        return self._rows.copy()

    def has(self, *roles: str) -> bool:
        return all(role in self._rows for role in roles)

    def complete(
        self, *roles: str, also: Sequence[str] = (), besides: Sequence[str] = ()
    ) -> tuple[pd.DataFrame, list[str]]:
        """The rows that have all these roles, with those of `also` that exist, and notes of what is left out.

        `besides` are roles that the caller reads apart.
        """
        for role in roles:
            if role not in self._rows:
                raise InputError(f"there is no {role} column. Name it with {headers.how_to_declare(role)}.")
        table = self._rows[[*roles, *(role for role in also if role in self._rows)]]
        blank = table.index[table.isna().any(axis=1)]
        if len(blank) == len(table):
            raise InputError(f"no row has all of {', '.join(table.columns)}. Check the columns.")
        rows = ", ".join(map(str, blank[:10])) + (", ..." if len(blank) > 10 else "")
        notes = [f"Left out, with a blank cell: {'row' if len(blank) == 1 else 'rows'} {rows}."] if len(blank) else []
        unused = [header for role, header in self._headers.items() if role not in (*table, *besides)]
        return table.dropna(), notes + ([f"Not used by this method: {quoted(unused)}."] if unused else [])

    def tallied(self, *roles: str) -> Self:
        """With a ``count`` of the rows that are alike in those of these roles that it has."""
        keys = [role for role in roles if role in self._rows]
        counts = self._rows[keys].assign(count=self._rows.groupby(keys)[keys[0]].transform("size"))
        named = {role: self._headers[role] for role in keys} | {"count": self._headers[keys[0]]}
        return replace(self, _headers=named, _rows=counts.drop_duplicates(keys))

    def refuse(self, bad: pd.Series, role: str, problem: str) -> None:
        if bad.any():
            raise InputError(f"row {bad.idxmax()}, column {self._headers[role]!r}: {problem}")

    def to_dict(self) -> dict[str, Any]:
        rows = {"index": self._rows.index.tolist(), "data": self._rows.to_dict("list")}
        return {"name": self.name, "notes": self.notes, "headers": self._headers, "rows": rows}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        return cls(
            stored["name"], tuple(stored["notes"]), stored["headers"], pd.DataFrame(**stored["rows"]).rename_axis("row")
        )

    def __repr__(self) -> str:
        return f"{self.name}: {len(self._rows)} rows of {', '.join(self._rows.columns)}"


def role_of(header: str) -> str | None:
    if headers.meaning(header) in ("year", "effort", "cpue"):
        return {"cpue": "rate"}.get(str(headers.meaning(header)), headers.meaning(header))
    return _ROLE_OF.get(" ".join(word for word in headers.words(header) if word not in _UNITS))


def _is_serial(header: str) -> bool:
    """Whether a name for a count could also be one for the number of a fish."""
    return headers.words(header) in (["n"], ["no"], ["numero"], ["number"])


def read_measurements(
    source: Source,
    *,
    columns: headers.Columns | None = None,
    missing: Sequence[str | float] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    across: str | None = None,
) -> Measurements:
    """Read a table for a mortality or growth model. Each model says which columns it needs.

    Parameters
    ----------
    columns : the headers of any roles that are not recognised; docs/mortality.md lists the roles.
    missing, decimal, sheet : as in `read_fishery`.
    across : "age" or "length": what the numbers are that head the columns, if the table does not say.
    """
    declared = headers.declared_roles(columns, [*_ALIASES, "ignore"])
    roles = Roles.open_alone(source, Dialect(sheet, decimal, missing), declared, role_of)
    roles = classes.with_plain_classes(classes.with_classes_down(roles, across, role_of), role_of)
    table = roles.table
    if len(table.row_numbers) > MAX_MEASUREMENTS:
        raise table.error(f"it has over {MAX_MEASUREMENTS:,} rows. Give a sample of them, or counts by class.")
    serials = [
        each
        for each in roles.free
        if role_of(each) == "count" and _is_serial(each) and table.counts_rows(each, leading=False)
    ]
    roles.take(serials)
    found = {role: header for role in _ALIASES if (header := roles.one(role))}
    roles.free += serials
    if not found:
        raise table.error(
            f"none of {quoted(table.headers)} is recognised. Name them with {headers.how_to_declare('age')}."
        )
    values: dict[str, list[str] | NDArray[Any]] = {}
    for role, header in found.items():
        if role in _LABELS:
            values[role] = [label.removesuffix(".0") for label in table.labels(header)]
        elif role == "year":
            values[role] = table.years(header, repeats=True)
        else:
            values[role] = numbers = table.numbers(header) if role in _SIGNED else table.amounts(header)
            if role in _TIMES and _SHORT_TIMES.intersection(headers.words(header, with_brackets=True)):
                table.note(f"{header!r} seems not to be in years, which every model takes it to be. Convert it.")
            table.refuse(
                ((numbers > 50) | (numbers < -5)) & (role in _SIGNED),
                header,
                "{} cannot be a yearly rate. Correct it, or declare it with --missing.",
            )
            remedy = f"Correct it{(', or declare the column as a rate' if role == 'count' else '')}."
            table.refuse((numbers % 1 > 0) & (role in _WHOLE), header, "{} is not a whole number of fish. " + remedy)
    classes.refuse_what_would_matter(roles, found, values, serials)
    return Measurements.of(roles, found, values)
