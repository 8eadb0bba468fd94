"""Catches by season or interval. The files hold the invented stock of test_kinds."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.inference.workings import workings_of
from tests.data.test_kinds import CATCH, INPUTS, SURVEY

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")


def catches(data):
    return data.to_records().query("kind == 'catch'")


def layout(data):
    return workings_of(bf.read_model("spict")).prepare(data).layout


def test_yearly_catches_on_both_sides_of_quarterly_ones_each_span_a_year():
    data = bf.read_fishery(INPUTS / "21_mixed.csv")
    assert list(data.catch) == pytest.approx(CATCH)
    assert list(catches(data).query("time >= 2014")["length"]) == [1, 1, 1]
    assert catches(data)["length"].sum() == pytest.approx(12)


def test_a_fishing_year_from_july_is_in_the_order_of_time():
    data = bf.read_fishery(INPUTS / "22_split.csv")
    rows = catches(data).set_index("time")
    assert (rows.loc[2005.5, "value"], rows.loc[2006.0, "value"]) == (8.2, 82)
    assert (rows.index.min(), rows.index.max() + 1 / 12) == pytest.approx((2005.5, 2011.5))
    assert list(data.catch) == pytest.approx(CATCH[:6])
    assert data.year_so_far() == (0, 1)


@pytest.mark.parametrize("survey", ["survey.csv", "28_survey.csv"])
def test_catches_that_end_in_june_are_all_fitted(survey):
    data = bf.read_fishery(INPUTS / "28_part.csv", index=INPUTS / survey)
    assert layout(data).is_a("catch").sum() == 50
    assert not any("no catch" in note for note in data.notes)
    second_half = catches(data).query("2016.4 < time < 2016.9")["value"].sum()
    assert data.year_so_far() == pytest.approx((1000, second_half / 480))


@pytest.mark.parametrize("name", ["29_closed.csv", "29_zeros.csv"])
def test_a_closed_season_is_a_time_without_fishing(name):
    data = bf.read_fishery(INPUTS / name, index=SURVEY)
    laid_out = layout(data)
    assert list(data.catch) == pytest.approx(CATCH)
    assert laid_out.is_a("catch").sum() == 36
    within = laid_out.times < 2017
    assert np.array_equal(laid_out.is_closed[within], laid_out.times[within] % 1 < 0.25)


def test_the_order_of_the_rows_does_not_matter():
    table = pd.read_csv(INPUTS / "28_part.csv")
    first, second = (bf.read_fishery(each, index=SURVEY) for each in (table, table.sample(frac=1, random_state=1)))
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame())
    assert first.year_so_far() == pytest.approx(second.year_so_far())


def months(first=1, label=int):
    rows = [(label(2005 + year), (first - 1 + k) % 12 + 1, CATCH[year] / 12) for year in range(12) for k in range(12)]
    return pd.DataFrame(rows, columns=["year", "month", "catch"])


@pytest.mark.parametrize("table", [months(), months(7, lambda year: f"{year}/{year + 1}")], ids=["January", "July"])
def test_eight_months_of_the_last_year_leave_a_third_to_come(table):
    assert bf.read_fishery(table[:-4], index=SURVEY).year_so_far() == pytest.approx((320, 1 / 3))


def test_a_closure_that_starts_late_does_not_cut_the_series_short():
    table = months()
    is_closed = (table["year"] >= 2010) & (table["month"] < 3)
    with pytest.raises(bf.InputError, match=r"2010-2016 lacks some of its seasons.*0 for a closed season"):
        bf.read_fishery(table[~is_closed], index=SURVEY)
    data = bf.read_fishery(table.assign(catch=table["catch"].mask(is_closed, 0)), index=SURVEY)
    assert (len(data.catch), layout(data).is_a("catch").sum()) == (12, 144 - 14)
