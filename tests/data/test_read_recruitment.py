import numpy as np
import pandas as pd
import pytest

import bayesfish as bf

TABLE = pd.DataFrame({"Année": range(2000, 2010), "SSB (t)": range(10, 20), "Recrues": range(100, 110)})
pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")


def test_pairs_are_made_by_year_and_never_across_a_gap():
    with pytest.warns(bf.BayesfishWarning, match="no recruits: year of spawning 2002, 2008-2009"):
        pairs = bf.read_recruitment(TABLE.drop(index=4)[::-1], lag=2).to_frame()
    used = pairs[pairs["used"]]
    assert used.index.tolist() == [2000, 2001, 2003, 2005, 2006, 2007]
    assert (used["recruits"] - used["spawners"] == 92).all()
    assert pairs.loc[[1998, 2004], "reason"].tolist() == ["no spawners"] * 2


def test_a_covariate_belongs_to_the_year_of_spawning():
    table = TABLE.assign(sst=[np.nan, *range(-4, 5)])
    pairs = bf.read_recruitment(table, lag=1, columns={"covariate": "SST"}).to_frame()
    assert pairs.loc[2001, ["recruits", "sst"]].tolist() == [102, -4]
    assert pairs.loc[2000, "reason"] == "no sst"


def test_a_table_without_years_serves_all_but_lags_and_autocorrelation():
    data = bf.read_recruitment(TABLE.drop(columns="Année"))
    assert data.to_frame()["used"].sum() == 10
    with pytest.raises(bf.InputError, match="no year column"):
        bf.read_recruitment(TABLE.drop(columns="Année"), lag=1)
    with pytest.raises(bf.InputError, match="Add a year column"):
        bf.RecruitmentModel(autocorrelated=True).fit(data)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (TABLE.replace(103, 0), {}, "row 3, column 'Recrues': zero is impossible"),
        (TABLE.replace(13, -1), {}, "negative"),
        (TABLE, {"lag": 6}, "4 complete pairs"),
        (TABLE, {"lag": -1}, "lag must be"),
        (TABLE.assign(sst=1), {"columns": {"covariate": "sst"}}, "the same in every pair"),
        (TABLE.assign(escapement=5), {}, "could each be the spawners"),
    ],
)
def test_bad_pairs_are_refused(table, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_recruitment(table, **options)
