"""Tables of ages, lengths, counts, mortalities and tags, for the mortality and growth models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.parsing import classes, headers
from bayesfish.data.parsing.limits import MAX_MEASUREMENTS
from bayesfish.data.parsing.roles import Roles, explain, quoted
from bayesfish.data.parsing.table import Dialect, Source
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
    """A table whose columns have known roles, from `read_measurements`, `read_fleets` or `read_vessels`.

    Attributes
    ----------
    name : str
        The file's stem, or "table" for a DataFrame.
    notes : tuple of str
        What the reader left out or assumed.
    """

    name: str
    notes: tuple[str, ...]
    _headers: dict[str, str]
    _rows: pd.DataFrame

    @classmethod
    def of(cls, roles: Roles, found: dict[str, str], values: Mapping[str, Any]) -> Self:
        """Make one inside a reader.

        Parameters
        ----------
        roles : Roles
            The open table.
        found : dict of str to str
            The header of each role.
        values : dict
            The values of each role.

        Returns
        -------
        Measurements
            With the reader's notes.
        """
        numbers = [number if isinstance(number, int) else str(number) for number in roles.table.row_numbers]
        index = pd.Index(numbers if len(set(numbers)) == len(numbers) else range(len(numbers)), name="row")
        for role, header in found.items():
            explain(roles.table, header, f"the {role.replace('_', ' ')}")
        return cls(roles.table.name, roles.close(), found, pd.DataFrame(values, index))

    def to_frame(self) -> pd.DataFrame:
        """Give the table as it was understood.

        Returns
        -------
        pandas.DataFrame
            Indexed by the `row` of the file, with each column under the name of its role.
        """
        return self._rows.copy()

    def has(self, *roles: str) -> bool:
        """Tell whether the table has some roles.

        Parameters
        ----------
        *roles : str
            Such as "age" or "count".

        Returns
        -------
        bool
            True if it has them all.
        """
        return all(role in self._rows for role in roles)

    def complete(
        self, *roles: str, also: Sequence[str] = (), besides: Sequence[str] = ()
    ) -> tuple[pd.DataFrame, list[str]]:
        """Select the rows that a method can use.

        Parameters
        ----------
        *roles : str
            The roles that it needs.
        also : list of str, optional
            Those that it uses if the table has them.
        besides : list of str, optional
            Those that it reads apart, and which are not to be noted as unused.

        Returns
        -------
        rows : pandas.DataFrame
            The rows with no blank in those roles.
        notes : list of str
            What was left out.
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
        """Count the rows that are alike, as when each is one fish.

        Parameters
        ----------
        *roles : str
            The roles to group by. Those that the table lacks are passed over.

        Returns
        -------
        Measurements
            A row for each group, with its `count`.
        """
        keys = [role for role in roles if role in self._rows]
        counts = self._rows[keys].assign(count=self._rows.groupby(keys)[keys[0]].transform("size"))
        named = {role: self._headers[role] for role in keys} | {"count": self._headers[keys[0]]}
        return replace(self, _headers=named, _rows=counts.drop_duplicates(keys))

    def refuse(self, bad: pd.Series, role: str, problem: str) -> None:
        """Raise an `InputError` that names the first bad row, if there is one.

        Parameters
        ----------
        bad : pandas.Series
            Whether each row is bad.
        role : str
            The column at fault.
        problem : str
            What is wrong, and the remedy.
        """
        if bad.any():
            raise InputError(f"row {bad.idxmax()}, column {self._headers[role]!r}: {problem}")

    def to_dict(self) -> dict[str, Any]:
        """Give the data as plain values, for a saved fit.

        Returns
        -------
        dict
            What `from_dict` takes.
        """
        rows = {"index": self._rows.index.tolist(), "data": self._rows.to_dict("list")}
        return {"name": self.name, "notes": self.notes, "headers": self._headers, "rows": rows}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        """Rebuild the data of a saved fit.

        Parameters
        ----------
        stored : dict
            What `to_dict` gave.

        Returns
        -------
        Self
            The data, which are not checked again.
        """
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
    """Tell whether a name for a count could also be one for the serial number of a fish."""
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
    """Read a table of ages, lengths, counts, mortalities or tags, for a mortality or growth model.

    Ages and times are in years, and rates per year. Ages, lengths or years may run across the columns. With no counts,
    each row is one fish. A plus group is left out.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A text file, a workbook or a table.
    columns : dict, optional
        The header of any role that is not recognised. The roles are `year`, `sample`, `cohort`, `period`, `age`,
        `age_from`, `age_to`, `count` (also known as n or catch), `rate` (cpue), `total_mortality` (z),
        `natural_mortality` (m), `fishing_mortality` (f), `total_mortality_se`, `natural_mortality_se`, `effort`,
        `time_start`, `time_end`, `released`, `recaptures`, `length`, `weight`, `weight_start`, `weight_end` and
        `ignore`.
    missing : list of str or float, optional
        Codes that stand for a missing value, such as -999.
    decimal : str, optional
        The decimal mark, "." or ",", for a file in which 1,234 could be read either way.
    sheet : str, optional
        The sheet to read, if a workbook has several.
    across : {"age", "length"}, optional
        What the numbers are that head the columns, if the table does not say.

    Returns
    -------
    Measurements
        The checked table.

    Examples
    --------
    >>> import bayesfish as bf
    >>> list(bf.read_measurements(bf.example("cod_tags")).to_frame().columns)
    ['time_start', 'time_end', 'released', 'recaptures']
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
