import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesfish as bf

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")

ROWS = [(2000 + i, 1000.5 + 100 * i, 2.25 - i / 8) for i in range(7)]
CLEAN = pd.DataFrame(ROWS, columns=["year", "catch", "cpue"])
TEXT = CLEAN.to_csv(index=False, lineterminator="\n")


@pytest.fixture
def read(tmp_path):
    def read_text(content, **options):
        path = tmp_path / "stock.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return bf.read_fishery(path, **options)

    return read_text


def written(header, row):
    return "\n".join([header, *(row(*each) for each in ROWS)])


FORMS = {
    "utf-16": TEXT.encode("utf-16"),
    "bom and crlf": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "french": written("Année;Prises (t);PUE", lambda y, c, u: f"{y};{c};{u}".replace(".", ",")).encode("cp1252"),
    "mac": written("Año,Captura,CPUE", lambda y, c, u: f"{y},{c},{u}").replace("\n", "\r").encode("mac-roman"),
    "grouped": written("Year,Catch,CPUE", lambda y, c, u: f'{y},"{c:,}",{u}'),
    "grouped by spaces": written("year\tcatch\tcpue", lambda y, c, u: f"{y}\t{c:,}\t{u}".replace(",", "\u202f")),
    "spaces": written("year catch cpue", lambda y, c, u: f"  {y}   {c} {u}"),
    "spaces and decimal commas": written("year catch cpue", lambda y, c, u: f"{y} {c} {u}".replace(".", ",")),
    "seasons": written("season,catch,cpue", lambda y, c, u: f"{y}/{(y + 1) % 100:02},{c},{u}"),
    "dates": written("date,catch,cpue", lambda y, c, u: f"{y}-07-01,{c},{u}"),
    "R's row names": written('"year" "catch" "cpue"', lambda y, c, u: f'"{y - 1999}" {y} {c} {u}'),
    "pandas' index": CLEAN.to_csv(),
    "descending": CLEAN[::-1].to_csv(index=False),
    "margins": "Cod, area 4\n# a comment\n\n" + TEXT.replace("cpue\n", "cpue,,\n,t,t/day\n") + "Total,9103.5,\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_as_the_clean_table(read, form):
    pd.testing.assert_frame_equal(read(FORMS[form]).to_frame(), CLEAN.set_index("year"))


def test_a_blank_last_cell_of_a_tab_separated_file_is_a_gap(read):
    assert np.isnan(read(TEXT.replace("1.5\n", "\n").replace(",", "\t")).index[-1, 0])


def test_a_workbook_needs_its_sheet_named_only_if_it_has_several(tmp_path):
    path = tmp_path / "stock.xlsx"
    with pd.ExcelWriter(path) as book:
        CLEAN.to_excel(book, sheet_name="cod", index=False, startrow=2)
        CLEAN.assign(catch=1).to_excel(book, sheet_name="hake", index=False)
    with pytest.raises(bf.InputError, match=r"cod, hake.*--sheet"):
        bf.read_fishery(path)
    pd.testing.assert_frame_equal(bf.read_fishery(path, sheet="cod").to_frame(), CLEAN.set_index("year"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1200.5", "-3", r"row 4, column 'catch': -3 is negative.*--missing=-3"),
        (",2.0\n", ",0\n", r"row 4, column 'cpue': an index of zero.*blank"),
        ("2002,", "2001,", r"row 4, column 'year': duplicate year: 2001 is also in row 3"),
        ("1200.5", "12OO", r"row 4, column 'catch': '12OO' is not a number"),
        ("1200.5", "inf", r"row 4, column 'catch': 'inf' is not a number"),
        ("1200.5", "", r"row 4, column 'catch': the catch of 2002 is missing.*--missing-catch estimate"),
        ("2002,1200.5,2.0\n", "", r"no row for 2002.*--missing-catch estimate"),
        ("2002,", "2002.5,", r"row 4, column 'year': '2002.5' is not a year"),
        ("1200.5", "1200,5", r"row 4: it has 4 cells under 3"),
        ("1200.5,", "", r"row 4: it has 2 cells under 3"),
        ("1200.5", '"1200,5"', r"row 4, column 'catch'.*decimal mark"),
        ("cpue", "JPN_LL", r"no index or effort was recognised.*--column index=JPN_LL"),
        ("catch", "tonnage", r"no catch column.*--column catch="),
        ("cpue", "catch", r"two columns have this name"),
        ("year,catch,cpue\n", "", r"row 1 holds numbers where the column names should be"),
        (TEXT[TEXT.index("2003") :], "", r"too few observations"),
        (TEXT, "", r"no table was found"),
    ],
)
def test_bad_input_is_named_by_file_row_column_and_remedy(read, old, new, message):
    with pytest.raises(bf.InputError, match=rf"stock\.csv.*{message}"):
        read(TEXT.replace(old, new))


@pytest.mark.parametrize(("cell", "message"), [("#DIV/0!", "'#DIV/0!' is not"), ("=B5/2", "no saved result")])
def test_a_broken_cell_of_a_workbook_is_not_a_blank(tmp_path, cell, message):
    CLEAN.astype(object).replace({1.875: cell}).to_excel(tmp_path / "stock.xlsx", index=False)
    with pytest.raises(bf.InputError, match=f"row 5, column 'cpue'.*{message}"):
        bf.read_fishery(tmp_path / "stock.xlsx")


def test_an_ambiguous_number_is_never_guessed(read):
    text = written("year;catch;effort", lambda y, c, u: f"{y};1,{y - 1800};{y}")
    with pytest.raises(bf.InputError, match=r"could be 1200 or 1\.2.*--decimal"):
        read(text)
    assert read(text, decimal=",").catch[0] == 1.2
    assert read(text, decimal=".").catch[0] == 1200


def test_zero_catch_is_a_value_and_a_declared_code_is_not(read):
    data = read(TEXT.replace("1200.5", "0").replace("1.875", "-999"), missing=[-999])
    assert data.catch[2] == 0
    assert np.isnan(data.index[:, 0]).tolist() == [i == 3 for i in range(7)]


def test_halibut_lacks_1936_unless_it_is_to_be_estimated():
    with pytest.raises(bf.InputError, match="1936"):
        bf.read_fishery(bf.example("halibut"))
    data = bf.read_fishery(bf.example("halibut"), missing_catch="estimate")
    assert data.catch_years[np.isnan(data.catch)].tolist() == [1936]


def test_fleets_are_summed_only_if_declared():
    table = CLEAN.rename(columns={"catch": "catch_trawl"}).assign(catch_line=10)
    with pytest.raises(bf.InputError, match="--column catch=catch_trawl --column catch=catch_line"):
        bf.read_fishery(table)
    data = bf.read_fishery(table, columns={"catch": ["catch_trawl", "catch_line"]})
    assert data.catch == pytest.approx(CLEAN["catch"] + 10)


def test_unknown_columns_are_neither_used_nor_dropped_in_silence():
    with pytest.warns(bf.BayesfishWarning, match="left out.*'sst', 'log_cpue', 'cpue_old'"):
        data = bf.read_fishery(CLEAN.assign(sst=14, log_cpue=1, cpue_old=2, spring_survey=3))
    assert data.index_names == ("cpue", "spring_survey")


@pytest.mark.parametrize(
    "header", ["survey_stderr", "survey_low", "survey_effort", "survey_anything", "NAO_index", "cpue_nominal", "index"]
)
def test_a_column_about_an_index_is_not_another_index(header):
    with pytest.warns(bf.BayesfishWarning, match=f"left out.*{header}"):
        data = bf.read_fishery(CLEAN.assign(survey=3, **{header: range(1, 8)}))
    assert data.index_names == ("cpue", "survey")


def test_errors_go_to_their_own_index_and_a_cv_is_converted():
    extra = {"CPUE (trawl)": 1, "CPUE (line)": 2, "CPUE SE (line)": 0.1, "CPUE CV (trawl)": 1}
    table = CLEAN.drop(columns="cpue").assign(**extra)
    assert bf.read_fishery(table).se[0] == pytest.approx([np.sqrt(np.log(2)), 0.1])
    with pytest.raises(bf.InputError, match="not clear which index"):
        bf.read_fishery(table.rename(columns={"CPUE SE (line)": "CPUE SE"}))
    assert bf.read_fishery(CATCH, index=INDEX.assign(A_CV=0.2)).index_names == ("A", "B")
    with pytest.raises(bf.InputError, match="does not look like an index"):
        bf.read_fishery(CATCH, index=INDEX.assign(CV1=0.2))


def test_points_that_may_mark_thousands_are_not_guessed_outside_english_csv(read):
    with pytest.raises(bf.InputError, match="--decimal"):
        read(written("año\tcaptura\tcpue", lambda y, c, u: f"{y}\t1.{y - 1800}\t85"))


def test_a_catch_per_day_is_a_catch_rate_and_a_catch_per_year_is_a_catch():
    data = bf.read_fishery(CLEAN.set_axis(["year", "Catch (t / year)", "Catch (kg/day)"], axis=1))
    pd.testing.assert_frame_equal(data.to_frame(), CLEAN.set_index("year"))


def test_estimating_never_drops_a_known_catch_or_bridges_a_typing_error():
    with pytest.raises(bf.InputError, match="another's is known"):
        table = CLEAN.assign(line=[5, 5, np.nan, 5, 5, 5, 5])
        bf.read_fishery(table, columns={"catch": ["catch", "line"]}, missing_catch="estimate")
    with pytest.raises(bf.InputError, match="typing error"):
        bf.read_fishery(CLEAN.replace(2006, 2060), missing_catch="estimate")


@pytest.mark.parametrize("index", [range(2000, 2007), pd.period_range("2000", periods=7, freq="Y")])
def test_the_years_may_be_a_frames_index(index):
    table = CLEAN.drop(columns="year").set_axis(index)
    pd.testing.assert_frame_equal(bf.read_fishery(table).to_frame(), CLEAN.set_index("year"))


def test_effort_gives_the_index_unless_there_is_a_catch_rate():
    table = CLEAN.assign(effort=CLEAN["catch"] / CLEAN["cpue"])
    table.loc[3, "effort"] *= 2
    with pytest.warns(bf.BayesfishWarning, match="differs from catch over effort.*2003"):
        assert bf.read_fishery(table).index[3, 0] == 1.875
    assert bf.read_fishery(table.drop(columns="cpue")).index[3, 0] == pytest.approx(1.875 / 2)
    assert bf.read_fishery(table, columns={"effort": "effort"}).index[3, 0] == pytest.approx(1.875 / 2)


CATCH = pd.DataFrame({"Yr": range(1995, 2007), "Total": range(12)})
INDEX = CLEAN.drop(columns="catch").set_axis(["Yr", "A"], axis=1).assign(B=[np.nan, 1, 2, 3, 4, 5, 6])
SE = pd.DataFrame({"Yr": range(2000, 2007), "B": 0.2, "A": np.arange(7) / 10})


def test_three_tables_join_on_year_and_on_name():
    table = bf.read_fishery(CATCH, index=INDEX[::-1], se=SE.sample(frac=1, random_state=0)).to_frame()
    assert table.loc[2002].to_dict() == {"catch": 7, "A": 2.0, "A_se": 0.2, "B": 2, "B_se": 0.2}
    assert table.loc[2005, "A_se"] == 0.5
    assert table.loc[:1999, "A"].isna().all()
    pd.testing.assert_frame_equal(bf.read_fishery(table).to_frame(), table)


def test_standard_errors_pair_by_position_only_with_a_warning():
    with pytest.warns(bf.BayesfishWarning, match="paired by position"):
        data = bf.read_fishery(CATCH, index=INDEX, se=SE.set_axis(["Yr", "x", "y"], axis=1))
    assert data.se[-1].tolist() == [0.2, 0.6]
    with pytest.raises(bf.InputError, match="do not match"):
        bf.read_fishery(CATCH, index=INDEX, se=SE.set_axis(["Yr", "B", "y"], axis=1))


def test_a_standard_error_is_never_invented_or_taken_on_the_wrong_scale():
    with pytest.raises(bf.InputError, match="'A' has a value in 2006 but no standard error"):
        bf.read_fishery(CATCH, index=INDEX, se=SE[:-1])
    with pytest.raises(bf.InputError, match="log scale"):
        bf.read_fishery(CLEAN.assign(se=25))


def test_an_index_may_run_one_year_past_the_catches(read):
    data = read(TEXT + "2007,,1.5\n")
    assert (data.catch_years[-1], data.years[-1]) == (2006, 2007)
    with pytest.warns(bf.BayesfishWarning, match="in 2008 is left out"):
        read(TEXT + "2008,,1.5\n")


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.integers(0, len(TEXT)), st.integers(0, 12), st.text(',;\t\n" .-#{}01e9a\0é', max_size=6))
def test_damaged_text_gives_data_or_our_own_error(tmp_path_factory, start, length, noise):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes((TEXT[:start] + noise + TEXT[start + length :]).encode())
    try:
        data = bf.read_fishery(path)
    except bf.InputError as error:
        assert "damaged.csv" in str(error)
    else:
        assert (data.catch >= 0).all()
        assert (np.diff(data.years) == 1).all()
