"""A column's values count in its role, and no row is dropped. The files hold the invented stock of test_kinds."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.data.test_kinds import CATCH, CATCHES, INDEX, INPUTS, STOCK, is_the_stock

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")


def test_effort_under_a_portuguese_name_is_no_index():
    for data in bf.read_fishery(CATCHES, index=INPUTS / "23_esforco.csv"), bf.read_fishery(INPUTS / "23_pesca.csv"):
        assert data.effort is not None
        assert list(data.index[[0, -1], 0]) == pytest.approx([9.53, 3.40], abs=0.01)


@pytest.mark.parametrize("place", ["main", "index"])
def test_an_unknown_column_is_never_silently_an_index(place):
    unknown = STOCK.rename(columns={"survey": "Aufwand"})
    try:
        data = (
            bf.read_fishery(unknown)
            if place == "main"
            else bf.read_fishery(CATCHES, index=unknown[["year", "Aufwand"]])
        )
        said = " ".join(data.notes)
    except bf.InputError as error:
        said = str(error)
    assert "Aufwand" in said
    assert "effort" in said


def test_a_column_of_words_is_no_year():
    is_the_stock(bf.read_fishery(CATCHES, index=INPUTS / "30_index.csv"))


def test_rows_may_be_keyed_by_several_columns():
    with pytest.raises(bf.InputError, match="subdivision"):
        bf.read_fishery(INPUTS / "31_areas.csv")
    data = bf.read_fishery(INPUTS / "31_areas.csv", columns={"fleet": ["fleet", "subdivision"]})
    assert list(data.catch) == pytest.approx(CATCH)


def test_a_sheet_with_numbered_years_is_read():
    data = bf.read_fishery(INPUTS / "32_numbered.csv")
    assert (list(data.years), list(data.catch)) == (list(range(1, 13)), CATCH)
    assert data.priors


def test_months_down_and_years_across_under_a_second_header():
    data = bf.read_fishery(INPUTS / "33_months.csv", index=INPUTS / "survey.csv")
    assert len(data.to_records().query("kind == 'catch'")) == 144
    assert list(data.catch) == pytest.approx(CATCH)


@pytest.mark.parametrize(("name", "message"), [("35_typo.a7inp", "2O16"), ("35_short.a7inp", r"12.*\b8\b")])
def test_a_row_that_cannot_be_read_or_a_count_that_is_not_met_is_an_error(name, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_fishery(INPUTS / name)


def test_values_near_two_are_no_years():
    table = pd.read_csv(INPUTS / "36_values.csv")
    assert list(bf.read_fishery(INPUTS / "36_values.csv").catch) == list(table["catch"])


def test_many_surveys_are_read_up_to_the_limit():
    assert len(bf.read_fishery(INPUTS / "37_surveys.csv").index_names) == 30
    noise = np.random.default_rng(1).lognormal(0, 0.3, (12, 201))
    surveys = pd.DataFrame(INDEX[:, None] * noise).add_prefix("survey ")
    assert len(bf.read_fishery(CATCHES.join(surveys.iloc[:, :200])).index_names) == 200
    with pytest.raises(bf.InputError, match="200"):
        bf.read_fishery(CATCHES.join(surveys))


def test_spicts_own_file():
    data = bf.read_fishery(INPUTS / "39_spict.txt")
    is_the_stock(data)
    index = data.to_records().query("kind == 'index'")
    assert set(index["time"] % 1) == {0.5}
    assert index["sd_factor"].nunique() > 1


def test_spawn_biomass_is_the_spawners():
    table = pd.DataFrame({"year": STOCK["year"], "spawn.biomass": STOCK["catch"], "recruits": STOCK["survey"]})
    assert list(bf.read_recruitment(table).to_frame()["spawners"]) == CATCH


def test_fleets_are_added_on_request_and_a_blank_coming_year_is_no_fleet():
    halves = [CATCHES.assign(catch=CATCHES["catch"] * share, fleet=name) for name, share in (("a", 0.25), ("b", 0.75))]
    table = pd.concat([*halves, pd.DataFrame({"year": [2017]})])
    with pytest.raises(bf.InputError, match="--column fleet=fleet"):
        bf.read_fishery(table)
    assert list(bf.read_fishery(table, columns={"fleet": "fleet"}).catch) == CATCH


@pytest.mark.parametrize("header", ["Días de pesca", "Jours de mer", "Horas de arrasto", "Fishing days", "N barcos"])
def test_a_count_of_days_or_boats_in_an_index_table_is_not_taken_for_an_index(header):
    efforts = pd.DataFrame({"year": STOCK["year"], header: CATCH / INDEX})
    with pytest.raises(bf.InputError, match="seems to be fishing effort"):
        bf.read_fishery(CATCHES, index=efforts)
    is_the_stock(bf.read_fishery(CATCHES, index=efforts, columns={"effort": header}))


@pytest.mark.parametrize("header", ["kg per 1000 hooks", "Trawl kg/days", "Boats index", "Vessels CPUE"])
def test_a_rate_in_an_index_table_is_one(header):
    is_the_stock(bf.read_fishery(CATCHES, index=pd.DataFrame({"year": STOCK["year"], header: INDEX})))
