"""Spawners and the recruits that they produced, paired by year."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.parsing import headers
from bayesfish.data.parsing.roles import Roles, explain
from bayesfish.data.parsing.table import Dialect, Source, Table
from bayesfish.errors import InputError
from bayesfish.support.arguments import check_count, check_flag
from bayesfish.support.text import year_list

MIN_PAIRS = 5
ROLES = ("year", "spawners", "recruits", "covariate", "ignore")
_SHORT = {
    "spawners": ("s", "sb", "sp", "spawn", "stocksize", "stock size", "parents", "spawning"),
    "recruits": ("r", "rec", "recr", "recs", "recruitments"),
}
_AGE = re.compile(
    r"(?:at[ _.-]?)?(?:[aâ]ge|edad)[ _.=-]*(\d+)|(?:[aà] )?(\d+)[ _-]?(?:ans?|años?|years?[ -]old|group)\b", re.I
)
_OWN_COLUMNS = ("year", "recruit_year", "spawners", "recruits", "used", "reason")


@dataclass(frozen=True, eq=False, repr=False)
class RecruitmentData:
    """Pairs of spawners and recruits, as `read_recruitment` returns them.

    Attributes
    ----------
    name : str
        The file's stem, or "table" for a DataFrame.
    lag : int
        The years from spawning to the row in which the recruits stand.
    same_units : bool
        Whether a recruit counts as a spawner would, as with salmon.
    dated : bool
        False if the table had no years; the rows are then numbered from 1.
    covariates : tuple of str
        The names of the covariates.
    notes : tuple of str
        What the reader left out or assumed.
    """

    name: str
    lag: int
    same_units: bool
    dated: bool
    covariates: tuple[str, ...]
    notes: tuple[str, ...]
    _pairs: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Give every pair, used or dropped.

        Returns
        -------
        pandas.DataFrame
            Indexed by the `year` of spawning, with `recruit_year`, `spawners`, `recruits`, the covariates, whether the
            pair is `used` and, if not, the `reason`.
        """
        return self._pairs.copy()

    def used(self, column: str) -> NDArray[Any]:
        """Give one column of the pairs that are used.

        Parameters
        ----------
        column : str
            "year", or a column of `to_frame`.

        Returns
        -------
        numpy.ndarray
            A value for each pair.
        """
        return self._pairs.reset_index().loc[self._pairs["used"].to_numpy(), column].to_numpy(copy=True)

    def until(self, year: int) -> Self:
        """Leave out the pairs spawned after a year.

        Parameters
        ----------
        year : int
            The last year of spawning to keep.

        Returns
        -------
        RecruitmentData
            A shorter copy.
        """
        pairs = self._pairs.loc[:year]
        if problem := _too_little(pairs[pairs["used"]], self.covariates):
            raise InputError(problem)
        return replace(self, _pairs=pairs)

    def to_dict(self) -> dict[str, Any]:
        """Give the data as plain values, for a saved fit.

        Returns
        -------
        dict
            What `from_dict` takes.
        """
        fields = {name: value for name, value in vars(self).items() if name != "_pairs"}
        return fields | {"pairs": self._pairs.reset_index().to_dict("list")}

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
        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value for name, value in stored.items()
        }
        pairs = pd.DataFrame(fields.pop("pairs")).set_index("year")
        return cls(**fields, _pairs=pairs)

    def __repr__(self) -> str:
        years = self.used("year")
        span = f", spawned in {year_list(years.tolist())}" if self.dated else ""
        lag = f"recruits {self.lag} years later" if self.lag else "recruits from the same row (lag 0)"
        covariates = f"; covariates {', '.join(self.covariates)}" if self.covariates else ""
        return f"{self.name}: {len(years)} pairs{span}; {lag}{covariates}"


def read_recruitment(
    source: Source,
    *,
    lag: int | None = None,
    same_units: bool = False,
    columns: headers.Columns | None = None,
    missing: Sequence[str | float] = (),
    decimal: str | None = None,
    sheet: str | None = None,
) -> RecruitmentData:
    """Read a table of years, spawners and recruits, and pair them by year.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A table of `year`, `spawners` (or stock, SSB, escapement) and `recruits` (or recruitment, return). A pair that
        lacks a value is dropped with a warning. Zero is an error.
    lag : int, optional
        The spawners of year t are paired with the recruits of year t + lag. With 0 each row is a pair, and the table
        needs no years. By default it is the recruits' age if the table gives that, and otherwise 0.
    same_units : bool, default False
        Whether recruits and spawners are counted alike, which gives maximum sustainable yield without a life history.
    columns : dict, optional
        The headers of any of the roles year, spawners, recruits, covariate and ignore. A covariate must be declared,
        and is taken from the year of spawning.
    missing : list of str or float, optional
        Codes that stand for a missing value, such as -999.
    decimal : str, optional
        The decimal mark, "." or ",", for a file in which 1,234 could be read either way.
    sheet : str, optional
        The sheet to read, if a workbook has several.

    Returns
    -------
    RecruitmentData
        The pairs.

    Examples
    --------
    With simulated data:

    >>> import bayesfish as bf
    >>> data = bf.read_recruitment(bf.example("simulated_salmon"), lag=4, columns={"covariate": "temperature"})
    >>> data.lag, data.covariates
    (4, ('temperature',))
    """
    declared = headers.declared_roles(columns, ROLES)
    roles = Roles.open_alone(source, Dialect(sheet, decimal, missing), declared, role_of)
    table = roles.table
    found = {role: roles.required(role) for role in ("spawners", "recruits")}
    lag = _age_of_recruits(roles, found["recruits"]) if lag is None else check_count("lag", lag, 0, 100)
    year_header = roles.required("year") if lag else roles.one("year")
    years = np.arange(1, len(table.row_numbers) + 1) if year_header is None else table.years(year_header)
    covariates = roles.declared["covariate"]
    for name in covariates:
        if name in _OWN_COLUMNS:
            raise table.error("a covariate cannot have this name. Rename it.", column=name)

    for role, header in (found | ({"year": year_header} if year_header else {})).items():
        explain(table, header, f"the {role}")
    for header in covariates:
        explain(table, header, "a covariate")
    values = {role: _abundance(table, header) for role, header in found.items()}
    values |= {name: table.numbers(name) for name in covariates}
    series = {name: pd.Series(column, years - (lag if name == "recruits" else 0)) for name, column in values.items()}
    pairs = pd.DataFrame(series).sort_index().dropna(how="all", subset=["spawners", "recruits"]).rename_axis("year")
    lacking = pairs.isna()
    pairs.insert(0, "recruit_year", pairs.index + lag)
    pairs["used"] = ~lacking.any(axis=1)
    pairs["reason"] = [", ".join(f"no {name}" for name in lacking.columns[row]) for row in lacking.to_numpy()]

    if problem := _too_little(pairs[pairs["used"]], covariates):
        raise table.error(problem)
    for reason, dropped in pairs[~pairs["used"]].groupby("reason"):
        table.note(
            f"not used, with {reason}: {'year of spawning' if year_header else 'pair'} {year_list(dropped.index)}."
        )
    flags = check_flag("same_units", same_units), year_header is not None
    return RecruitmentData(table.name, lag, *flags, tuple(covariates), roles.close(), pairs)


def role_of(header: str) -> str | None:
    """Give the role that a header names, knowing also ssb and rec, R and S, and a name with the recruits' age in it."""
    name = _AGE.sub("", header)
    words = " ".join(word for word in headers.words(name) if word not in headers.UNITS)
    return headers.meaning(name) or next((role for role, names in _SHORT.items() if words in names), None)


def _age_of_recruits(roles: Roles, header: str) -> int:
    """Find the recruits' age from their header, the units under it, or a column of their age.

    It is 0 for rows of broods, which are paired already.
    """
    table = roles.table
    ages = {int(match[1] or match[2]) for match in _AGE.finditer(f"{header} {table.under(header)}")}
    for each in roles.free:
        if "".join(headers.words(each)) in ("recruitmentage", "recruitage", "recage", "ageatrecruitment"):
            ages |= {int(age) for age in table.amounts(roles.take([each])[0]) if age >= 0}
    by_brood = any({"brood", "class", "cohort"} & set(headers.words(each)) for each in table.headers)
    if not any(ages) or by_brood:
        return 0
    if len(ages) > 1:
        raise table.error("the recruits have several ages. Give the years since spawning with --lag (lag= in Python).")
    (age,) = ages
    table.note(
        f"the recruits are of age {age}, so each is paired with the spawners of {age} years before. "
        "If the rows are paired already, pass --lag 0 (lag= in Python)."
    )
    return age


def _abundance(table: Table, header: str) -> NDArray[np.float64]:
    values = table.amounts(header)
    table.refuse(values == 0, header, "zero is impossible under lognormal error. Leave the cell blank, or correct it.")
    return values


def _too_little(used: pd.DataFrame, covariates: Sequence[str]) -> str | None:
    least = MIN_PAIRS + len(covariates)
    if len(used) < least:
        remedy = "Add years, or check the lag."
        return f"too few observations: {len(used)} complete pairs, where at least {least} are needed. {remedy}"
    for name in ("spawners", *covariates):
        if used[name].nunique() == 1:
            return f"{name} is the same in every pair, so its effect cannot be seen. Check the column."
    return None
