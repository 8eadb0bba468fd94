import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.stocks import simulated_table

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")

WIDE = simulated_table().rename(columns={"cpue": "JPN LL", "survey": "Relevé"})
WIDE = WIDE.assign(**{"JPN LL_se": 0.1, "Relevé_se": 0 * WIDE["Relevé"] + 0.3})
EXPECTED = bf.read_fishery(WIDE).to_frame()
CATCH = WIDE[["year", "catch"]]
LONG = pd.concat(
    pd.DataFrame({"year": WIDE["year"], "series": name, "value": WIDE[name], "se": WIDE[f"{name}_se"]}).dropna()
    for name in ("JPN LL", "Relevé")
).reset_index(drop=True)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "names", [("series", "value"), ("Index", "Value"), ("fleet", "cpue"), ("survey", "index"), ("Flota", "Valor")]
)
def test_every_long_layout_gives_the_wide_table(names, seed):
    long = LONG.rename(columns=dict(zip(("series", "value"), names, strict=True))).sample(frac=1, random_state=seed)
    repeated = long.merge(CATCH)
    once = repeated.assign(catch=repeated["catch"].where(~repeated["year"].duplicated()))
    for data in (
        bf.read_fishery(CATCH, index=long),
        bf.read_fishery(CATCH, index=long.drop(columns="se"), se=long.drop(columns=names[1])),
        bf.read_fishery(repeated),
        bf.read_fishery(once),
    ):
        pd.testing.assert_frame_equal(data.to_frame(), EXPECTED)
        assert data.notes == ()


def test_a_table_that_holds_the_catches_among_its_values():
    table = simulated_table()
    data = bf.read_fishery(table.melt("year"))
    pd.testing.assert_frame_equal(data.to_frame(), bf.read_fishery(table).to_frame())


def test_series_that_do_not_overlap_are_not_joined_into_one():
    long = LONG[(LONG["series"] == "Relevé") == (LONG["year"] > 2000)]
    assert bf.read_fishery(CATCH, index=long).index_names == ("JPN LL", "Relevé")
    with pytest.warns(bf.BayesfishWarning, match=r"still taken as one series.*--column series=fleet"):
        bf.read_fishery(long.rename(columns={"series": "fleet", "value": "cpue"}).merge(CATCH))


def test_any_headers_can_be_declared():
    long = LONG.rename(columns={"series": "who", "value": "what"})
    data = bf.read_fishery(CATCH, index=long, columns={"series": "who", "index": "what"})
    pd.testing.assert_frame_equal(data.to_frame(), EXPECTED)


def test_fleets_catches_are_added_only_if_declared():
    table = LONG.rename(columns={"series": "gear"}).assign(
        catch=lambda table: np.where(table["gear"] == "Relevé", 1, 10)
    )
    with pytest.raises(bf.InputError, match=r"row 40, column 'catch': 1996 has another value.*--column fleet=gear"):
        bf.read_fishery(table)
    with pytest.warns(bf.BayesfishWarning, match="caught nothing"):
        assert bf.read_fishery(table, columns={"fleet": "gear"}).catch.tolist() == [10] * 15 + [11] * 25


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("value", -999, "row 45, column 'value' for 'Relevé': -999.0 is negative"),
        ("year", 1996, "row 45, column 'year': 'Relevé' has 1996 in row 40 too"),
        ("series", "releve", "row 45, column 'series': 'releve' differs from 'Relevé' only in case"),
        ("series", None, "row 45, column 'series': it is blank"),
    ],
)
def test_errors_name_the_row_of_the_long_table(column, value, message):
    long = LONG.copy()
    long.loc[45, column] = value
    with pytest.raises(bf.InputError, match=message):
        bf.read_fishery(CATCH, index=long)
