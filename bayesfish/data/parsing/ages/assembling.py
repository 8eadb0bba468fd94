"""Put tables that each have their own years and ages on one frame."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayesfish.data.ages import Floats, Survey
from bayesfish.data.parsing.ages.pieces import NUMBERS, SURVEY, Piece
from bayesfish.errors import InputError
from bayesfish.support.text import digits, year_list

_LARGEST = {"maturity": 1.0, "f_before_spawning": 1.0, "m_before_spawning": 1.0, "natural_mortality": 6.0}
_FILES = {"stock_weight": "sw.dat", "maturity": "mo.dat", "natural_mortality": "nm.dat"}
# From one year to the next, a change of unit is the only likely cause of such a factor at every age.
_JUMP_IN_WEIGHT = 30
_JUMP_IN_NUMBERS = 300


def check_units(piece: Piece) -> None:
    values = piece.values
    largest = _LARGEST.get(piece.role, np.inf)
    if (wrong := values > largest * (1 + 1e-6)).any():
        remedy = "Give it per year" if piece.role == "natural_mortality" else "Give a share, and not a percentage"
        raise piece.error_at(wrong, f", and cannot be over {largest:g}. {remedy}.")
    if piece.role in _LARGEST or piece.role == SURVEY or piece.fleet or piece.role == "discards":
        return
    jump = _JUMP_IN_NUMBERS if piece.role in NUMBERS else _JUMP_IN_WEIGHT
    rows = np.flatnonzero((values > 0).any(axis=1))
    logs = pd.DataFrame(np.log(np.where(values > 0, values, np.nan))[rows])
    changes = logs.diff().median(axis=1).fillna(0).to_numpy()
    if (sudden := np.abs(changes) > np.log(jump)).any():
        wrong = (np.arange(len(values)) == rows[sudden][0])[:, None] & (values > 0)
        factor = digits(np.exp(changes[sudden][0]))
        raise piece.error_at(wrong, f", and that row is {factor} times the one before. Give all years in one unit.")


@dataclass(frozen=True)
class Frame:
    """The years and ages of all the data. ``notes`` collects what was filled in."""

    years: NDArray[np.int64]
    ages: NDArray[np.int64]
    catch_count: int
    plus_group: bool
    notes: list[str]

    @classmethod
    def around(cls, catches: list[Piece], surveys: list[Piece], notes: list[str], *, plus_group: bool) -> "Frame":
        def years_of(pieces: list[Piece]) -> NDArray[np.int64]:
            return np.hstack([np.asarray(each.years)[(each.values > 0).any(axis=1)] for each in pieces]).astype(int)

        if not len(years_of(catches)):
            raise InputError(f"{catches[0].place}: every catch is zero or missing. Check the file.")
        oldest, *others = {int(np.max(piece.ages)) for piece in catches if piece.ages is not None}
        if others and plus_group:
            raise InputError(f"{catches[0].place}: the fleets end at different ages. Give them one plus group.")
        if marked := [piece for piece in catches if piece.has_plus_group and not plus_group]:
            raise InputError(f"{marked[0].place}: its last age is a plus group. Leave out --no-plus-group.")
        ages = np.hstack([piece.ages for piece in (*catches, *surveys) if piece.ages is not None])
        years = years_of([*catches, *surveys])
        all_ages = np.arange(ages.min(), (oldest if plus_group else ages.max()) + 1)
        count = int(years_of(catches).max() - years.min() + 1)
        return cls(np.arange(years.min(), years.max() + 1), all_ages, count, plus_group, notes)

    def _placed(self, piece: Piece, ages: NDArray[np.int64] | None) -> Floats:
        """Give its values at these ages in every year, with NaN where it has none."""
        table = pd.DataFrame(piece.values, piece.years, piece.ages)
        table = table.iloc[np.zeros(len(self.years), dtype=int)] if piece.years is None else table.reindex(self.years)
        if piece.ages is None:
            return table.to_numpy() * np.ones(1 if ages is None else len(ages))
        return table.reindex(columns=ages).to_numpy()

    def _filled(self, piece: Piece, needed: NDArray[np.bool_]) -> Floats:
        """Fill each gap with the nearest year's value at that age, and say so where it is `needed`."""
        if piece.ages is not None and piece.ages[-1] > self.ages[-1] and self.plus_group:
            raise InputError(
                f"{piece.place}: {piece.name} goes on to age {piece.ages[-1]}, but the catch ends in a plus group at "
                f"{self.ages[-1]}. Give every table the same last age."
            )
        values = self._placed(piece, self.ages)[: len(needed)].copy()
        gaps = np.isnan(values) & needed
        if (absent := np.isnan(values).all(axis=0) & needed.any(axis=0)).any():
            raise InputError(
                f"{piece.place}: {piece.name} has nothing for age {self.ages[absent][0]} in "
                f"{year_list(self.years.tolist())}. Check its years and ages against those of the catch and surveys."
            )
        for column in values.T:
            known = np.flatnonzero(np.isfinite(column))
            column[:] = (
                column[known[np.abs(np.arange(len(column))[:, None] - known).argmin(axis=1)]] if len(known) else 0
            )
        if gaps.any():
            years = year_list(self.years[: len(needed)][gaps.any(axis=1)].tolist())
            self.notes.append(f"{piece.place}: {piece.name} is missing in {years}, and is taken from the nearest year.")
        return values

    def biology(self, role: str, pieces: list[Piece], place: str) -> Floats:
        everywhere = np.ones((len(self.years), len(self.ages)), dtype=bool)
        own = [piece for piece in pieces if piece.role == role]
        if len(own) > 1:
            raise InputError(f"{own[0].place} and {own[1].place} both give the {own[0].name}. Keep one.")
        if not own and role == "stock_weight":
            own = [piece for piece in pieces if piece.role == "catch_weight"][:1]
            self.notes.extend(f"{place}: there are no stock weights, so those of the catch serve." for _ in own)
        if own:
            return self._filled(own[0], everywhere)
        if role in _FILES:
            words = role.replace("_", " ")
            raise InputError(f"{place}: there is no {words}. Add {_FILES[role]}, or a table or series named {role}.")
        self.notes.append(f"{place}: without {role}, none of that mortality is taken to come before spawning.")
        return np.zeros(everywhere.shape)

    def total_catch(self, catches: list[Piece], pieces: list[Piece], stock_weight: Floats) -> tuple[Floats, Floats]:
        """Give the numbers, and their mean weight. A cell that one fleet misses is missing."""
        count = self.catch_count
        numbers, weights = [], []
        for piece in catches:
            own = self._placed(piece, self.ages)[:count].copy()
            if len(catches) > 1:
                outside = ~np.isin(self.years[:count], piece.years)  # type: ignore[arg-type]
                own[outside] = own[:, ~np.isin(self.ages, piece.ages)] = 0  # type: ignore[arg-type]
                if outside.any():
                    years = year_list(self.years[:count][outside].tolist())
                    self.notes.append(f"{piece.place}: {piece.name} has no rows for {years}, and counts as zero there.")
            numbers.append(own)
            weights.append(self._weights_of(piece, pieces, own > 0, stock_weight[:count]))
        total = np.sum(numbers, axis=0)
        if (gaps := ~(total > 0).any(axis=1)).any():
            total[gaps] = np.nan
            years = year_list(self.years[:count][gaps].tolist())
            self.notes.append(f"{catches[0].place}: there is no catch at age in {years}, so it is estimated.")
        shares = np.nan_to_num(numbers) + 1e-300
        return total, weights[0] if len(weights) == 1 else np.average(
            weights, axis=0, weights=shares / shares.sum(axis=0)
        )

    def _weights_of(self, catch: Piece, pieces: list[Piece], caught: NDArray[np.bool_], of_stock: Floats) -> Floats:
        by_kind = {(piece.role, piece.fleet): piece for piece in pieces}
        kinds = [(f"{role}_weight", fleet) for role in (catch.role, "catch") for fleet in (catch.fleet, "")]
        piece = next((by_kind[kind] for kind in kinds if kind in by_kind), None)
        if piece is None:
            self.notes.append(f"{catch.place}: {catch.name} has no weights, so those of the stock serve.")
            return of_stock
        weights = self._filled(piece, caught)
        both = (weights > 0) & (of_stock > 0)
        ratio = np.median(weights[both] / of_stock[both]) if both.any() else 0.0
        if not 1 / _JUMP_IN_WEIGHT < ratio < _JUMP_IN_WEIGHT:
            problem = f", and these weights are {digits(ratio)} times the stock's. Give both in one unit."
            raise piece.error_at(np.isfinite(piece.values), problem)
        return weights

    def survey(self, piece: Piece) -> Survey:
        """Pool the ages of a survey that lie within the catch's plus group."""
        timing = 0.5 if piece.timing is None else piece.timing
        values = self._placed(piece, piece.ages)
        if piece.ages is None:
            return Survey(piece.name, values, (), timing, follows=piece.follows)
        ages = piece.ages[piece.ages <= self.ages[-1]]
        if not len(ages) or ages[-1] < self.ages[-1] < piece.ages[-1]:
            raise InputError(f"{piece.place}: {piece.name} has only ages within the catch's plus group. Leave it out.")
        if len(ages) < len(piece.ages):
            older = values[:, len(ages) - 1 :]
            pooled = np.where(np.isfinite(older[:, 0]), np.nansum(older, axis=1), np.nan)
            values = np.column_stack([values[:, : len(ages) - 1], pooled])
            self.notes.append(f"{piece.place}: {piece.name} is pooled from age {ages[-1]} on, as the catch is.")
        has_own_plus_group = bool(piece.has_plus_group and ages[-1] < self.ages[-1])
        return Survey(piece.name, values, tuple(ages.tolist()), timing, has_own_plus_group)
