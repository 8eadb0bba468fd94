"""Read length frequencies, or the lengths of single fish."""

import logging
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayesfish.data.fishery import FisheryData
from bayesfish.data.lengths import Floats, LengthData
from bayesfish.data.parsing import headers
from bayesfish.data.parsing.lengths import classes, raising, rows
from bayesfish.data.parsing.lengths.rows import Rows
from bayesfish.data.parsing.roles import Roles
from bayesfish.data.parsing.table import Dialect, Source
from bayesfish.data.read_fishery import read_fishery
from bayesfish.errors import InputError, located
from bayesfish.support.arguments import check_choice, check_flag, check_number
from bayesfish.support.text import year_list

logger = logging.getLogger(__name__)

_SLIP_OF_UNITS = 4.0


def read_lengths(
    source: Source,
    *,
    catches: FisheryData | Source | None = None,
    midpoints: bool = False,
    plus_bin: float | None = None,
    bin_width: float | None = None,
    fleet: str | None = None,
    columns: headers.Columns | None = None,
    missing: Sequence[str | float] = (),
    decimal: str | None = None,
    sheet: str | None = None,
    units: Mapping[str, str] | None = None,
) -> LengthData:
    """Read the lengths of the fish in a catch: frequencies by year, long or wide, or a row for each fish.

    Months, fleets and samples are added up by year. Given `sample_weight` and `catch_weight`, each sample is first
    raised by their ratio. Samples of one year, month and fleet with the same `catch_weight` share that catch.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A text file, a workbook or a table.
    catches : FisheryData, path or pandas.DataFrame, optional
        The yearly catches and any indices, as `read_fishery` takes or gives them.
    midpoints : bool, default False
        Whether each length is the middle of its class, and not its lower edge. A column named `midpoint` says so too.
    plus_bin : float, optional
        The class that holds all longer fish too. Writing it as "60+" says the same.
    bin_width : float, optional
        The width of classes to put the fish in. By default that of the table.
    fleet : str, optional
        The one fleet to keep.
    columns : dict, optional
        The header for any of the roles year, month, fleet, sample, length, midpoint, count, sample_size, sample_weight,
        catch_weight and ignore.
    missing, decimal, sheet : optional
        How the file is written, as in `read_fishery`.
    units : dict of str to str, optional
        Those of the "length" and the "catch". By default, those in the headers. Nothing is converted, so L_inf must be
        given in the same unit.

    Returns
    -------
    LengthData
        The frequencies by year.

    Raises
    ------
    InputError
        Naming the file, the row, the column and the remedy.

    Examples
    --------
    >>> import bayesfish as bf
    >>> data = bf.read_lengths(bf.example("simulated_lengths"))
    >>> len(data.years), data.units
    (15, {'length': 'cm'})
    """
    declared = headers.declared_roles(columns, rows.ROLES)
    found = rows.read(Roles.open_alone(source, Dialect(sheet, decimal, missing), declared, rows.role_of))
    found = found if fleet is None else _of_fleet(found, fleet)
    midpoints = check_flag("midpoints", midpoints) or "midpoint" in found.header_of
    width = None if bin_width is None else check_number("bin_width", bin_width, above=0)
    if not found.frame["count"].sum() > 0:
        raise found.table.error("there are no fish in it. Check the counts.")
    _check_units(found)
    edges = classes.edges_of(found, midpoints=midpoints, width=width)
    factor = raising.factors(found)
    counts = _counts(found, factor, edges)
    last = _plus_bin(found, plus_bin, edges, counts)
    if last is not None:
        counts, edges = counts.iloc[:, : last + 1], edges[: last + 2]
    fishery = catches if catches is None or isinstance(catches, FisheryData) else read_fishery(catches)
    sizes = raising.sample_sizes(found, factor)
    data = LengthData(
        name=found.table.name if fishery is None else fishery.name,
        years=counts.index.to_numpy(np.int64, copy=True),
        edges=edges,
        counts=counts.to_numpy(float, copy=True),
        sample_sizes=sizes[counts.index].to_numpy(float, copy=True),
        midpoints=midpoints,
        plus_bin=last is not None,
        fishery=fishery,
        notes=(*(() if fishery is None else fishery.notes), *found.roles.close()),
        units=({} if fishery is None else fishery.units) | _units(found, {} if units is None else units),
    )
    logger.debug("%s%s.", data, "; raised to the catch" if (factor != 1).any() else "")
    return data


def _of_fleet(found: Rows, fleet: str) -> Rows:
    if "fleet" not in found.frame:
        raise found.table.error(f"it has no column of fleets. Name one with {headers.how_to_declare('fleet')}.")
    with located(found.table.place):
        check_choice("fleet", fleet, list(found.frame["fleet"].unique()))
    return found._replace(frame=found.frame[found.frame["fleet"] == fleet])


def _check_units(found: Rows) -> None:
    """Refuse a sample whose fish are many times larger or smaller than the rest, and a fish that is so much larger."""
    fish = found.frame[found.frame["count"] > 0]
    samples = [fish[key] for key in (*rows.STRATA, "sample") if key in fish]
    total, count = (each.groupby(samples).transform("sum") for each in (fish["length"] * fish["count"], fish["count"]))
    means = total / count
    usual = means.median()
    is_odd = (means > _SLIP_OF_UNITS * usual) | (means < usual / _SLIP_OF_UNITS / 1.5)
    if is_odd.any():
        row = int(is_odd.idxmax())
        problem = f"the fish of this sample average {means[row]:.3g}, and the others {usual:.3g}."
        raise found.table.error(f"{problem} Give all the lengths in one unit.", row, found.header_of["length"])
    if (is_huge := fish["length"] > 1.5 * _SLIP_OF_UNITS * usual).any():
        row = int(is_huge.idxmax())
        problem = f"a length of {fish['length'][row]:g} is far beyond the mean, {usual:.3g}. Check it, and its unit."
        raise found.table.error(problem, row, found.header_of["length"])


def _counts(found: Rows, factor: pd.Series, edges: Floats) -> pd.DataFrame:
    """Give the raised counts by year and class, without the years that have no fish."""
    frame = found.frame
    places = np.searchsorted(edges, frame["length"] + 1e-6, side="right") - 1
    counts = (frame["count"] * factor).groupby([frame["year"], places]).sum().unstack(fill_value=0.0)
    counts = counts.reindex(columns=range(len(edges) - 1), fill_value=0.0)
    if len(empty := counts.index[counts.sum(axis=1) == 0]):
        found.table.note(f"left out, with no fish: {year_list(empty)}.")
    return counts.drop(empty)


def _plus_bin(found: Rows, given: float | None, edges: Floats, counts: pd.DataFrame) -> int | None:
    """Give the place of the class that holds all longer fish."""
    marked = set(found.frame.loc[found.frame["is_plus"], "length"])
    marked |= set() if given is None else {check_number("plus_bin", given, above=edges[1], below=edges[-1])}
    totals = counts.sum().to_numpy()
    last = int(np.flatnonzero(totals)[-1])
    if not marked:
        if last > 2 and totals[last] > max(2 * totals[last - 1], 0.01 * totals.sum()):
            found.table.note(
                f"the last class, from {edges[last]:g}, has many more fish than the one before. If it holds all longer "
                "fish, write it with a +, or pass --plus-bin (plus_bin= in Python)."
            )
        return None
    place = int(np.searchsorted(edges, min(marked) + 1e-6, side="right")) - 1
    if len(marked) > 1 or last > place:
        raise found.table.error(
            f"{min(marked):g} is a plus bin, but there are longer classes with fish. Give all the years one plus bin."
        )
    return place


def _units(found: Rows, declared: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(declared, Mapping):
        raise InputError(f"units must be a mapping such as {{'length': 'cm'}}, not {declared!r}.")
    units = {check_choice("role of a unit", role, ("length", "catch")): str(unit) for role, unit in declared.items()}
    if found.unit and units.setdefault("length", found.unit) != found.unit:
        raise found.table.error(f"its lengths are in {found.unit}, and not in {units['length']}. Nothing is converted.")
    return units
