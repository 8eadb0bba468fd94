"""Decide what each column of a table is for. No column is guessed at or dropped without a word."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from bayesfish.data.parsing import headers
from bayesfish.data.parsing.table import Dialect, Source, Table
from bayesfish.errors import InputError, located, unknown, warn

logger = logging.getLogger(__name__)

OF_ANY_TABLE = ("year", "quarter", "month", "index", "se", "effort", "covariate", "series", "ignore")
_OF_WORDS = ("fleet", "series")
Recognise = Callable[[str], str | None]


class Roles:
    """This hands out a table's columns to their roles, each column once."""

    def __init__(self, table: Table, declared: Mapping[str, Sequence[str]], recognise: Recognise) -> None:
        self.table = table
        self._recognise = recognise
        self.known = list(table.headers)
        """The headers that the user may name: after a change of form, the earlier ones too."""
        self._unmet = {
            role: [name for name in names if not headers.find(name, self.known)] for role, names in declared.items()
        }
        self.declared = {
            role: [header for name in names if (header := headers.find(name, table.headers))]
            for role, names in declared.items()
        }
        claimed = Counter(header for names in self.declared.values() for header in names)
        for header, count in claimed.items():
            if count > 1:
                raise table.error("it is declared twice. Give it one role.", column=header)
        self.free = [header for header in table.headers if header not in claimed]

    @classmethod
    def open(
        cls,
        source: Source | Table,
        dialect: Dialect,
        declared: Mapping[str, Sequence[str]],
        label: str = "table",
        recognise: Recognise = headers.meaning,
    ) -> "Roles":
        return cls(open_table(source, dialect, declared, label, recognise), declared, recognise)

    @classmethod
    def open_alone(
        cls,
        source: Source,
        dialect: Dialect,
        declared: Mapping[str, Sequence[str]],
        recognise: Recognise = headers.meaning,
    ) -> "Roles":
        """Open a reader's only table, which must have all the declared columns."""
        roles = cls.open(source, dialect, declared, recognise=recognise)
        check_declared(declared, [roles])
        return roles

    def over(self, table: Table, declared: Mapping[str, Sequence[str]]) -> "Roles":
        """Carry the roles over to a rearranged table, without the columns that it no longer has."""
        kept = {role: [name for name in names if name in table.headers] for role, names in declared.items()}
        for role, names in self._unmet.items():  # These may be the names of series.
            kept[role] += [name for name in names if headers.find(name, kept[role]) is None]
        roles = Roles(table, kept, self._recognise)
        roles.known = list(dict.fromkeys([*self.known, *roles.known]))
        return roles

    def unmet(self, role: str) -> list[str]:
        """Give the names that were declared for a role and are not among the headers."""
        return self._unmet[role]

    def take(self, chosen: Iterable[str]) -> list[str]:
        chosen = list(chosen)
        self.free = [header for header in self.free if header not in chosen]
        return chosen

    def named(self, role: str) -> list[str]:
        """Find the free columns named for a role. Among several, those whose values do not suit it give way."""
        found = [each for each in self.free if self._recognise(each) == role]
        if len(found) < 2 or role in _OF_WORDS:
            return found
        if role == "year":
            return [each for each in found if self.table.holds_times(each)] or found
        return [each for each in found if not self.table.is_text(each)] or found

    def one(self, role: str) -> str | None:
        """Give the one column that is declared for this role or named for it."""
        found = self.declared.get(role) or self.take(self.named(role))
        if len(found) > 1:
            raise self.table.error(
                f"the columns {quoted(found)} could each be the {role}. "
                f"Choose one with {headers.how_to_declare(role, found[0])}."
            )
        return found[0] if found else None

    def required(self, role: str) -> str:
        header = self.one(role)
        if header is None:
            raise self.table.error(
                f"there is no {role} column among {quoted(self.table.headers)}. "
                f"Name it with {headers.how_to_declare(role)}."
            )
        return header

    def close(self) -> tuple[str, ...]:
        """Warn of the columns that nothing took and of every other note, and return the notes."""
        if self.free:
            roles = f" (one of {', '.join(self.declared)})" if len(self.declared) < 15 else ""
            self.table.note(
                f"left out, as not recognised or not needed: {quoted(self.free)}. To use one, give it a role{roles} "
                f"with {headers.how_to_declare('ROLE')}."
            )
        for note in self.table.notes:
            warn(note)
        return tuple(self.table.notes)


def open_table(
    source: Source | Table,
    dialect: Dialect,
    declared: Mapping[str, Sequence[str]],
    label: str = "table",
    recognise: Recognise = headers.meaning,
    *,
    to_split: bool = False,
) -> Table:
    """Open a source as a table. It may be one stock's part of a table that is open already."""
    if isinstance(source, Table):
        source.check_whole()
        return source
    names = [name for each in declared.values() for name in each]

    def is_header(cell: str) -> bool:
        return recognise(cell) is not None or headers.find(cell, names) is not None

    return Table(source, dialect, is_header, label, to_split=to_split)


def explain(table: Table, header: str, what: str) -> None:
    """Log what a column was taken for, at the debug level."""
    logger.debug("%s: %r is %s.", table.place, header, what)


def check_declared(declared: Mapping[str, Sequence[str]], tables: Sequence[Roles]) -> None:
    for role, names in declared.items():
        for name in names:
            if not any(headers.find(name, table.known) for table in tables):
                with located(tables[0].table.place):
                    raise unknown(f"{role} column", name, [each for table in tables for each in table.known])
            if role not in OF_ANY_TABLE and not headers.find(name, tables[0].known):
                raise InputError(f"{tables[0].table.place}: the {role} column {name!r} must be in this table.")


def quoted(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))
