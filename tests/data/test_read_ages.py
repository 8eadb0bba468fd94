"""Data at age, in each of their forms. All are simulated."""

import io

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.families.ages.simulated import LABELS, stock_at_age

TABLE = stock_at_age(0, years=10).round(4)
DATA = bf.read_ages(TABLE, fbar="3-6")
FILES = {"cn": "catch_at_age", "cw": "catch_weight", "sw": "stock_weight", "mo": "maturity", "nm": "natural_mortality"}


def assert_same(data, other=DATA):
    first, second = (each.to_frame().sort_index() for each in (data, other))
    pd.testing.assert_frame_equal(first, second, rtol=1e-9)


def lines_of(rows):
    return [" ".join(f"{each:.10g}" for each in row) for row in rows]


def write_table(path, rows, years="1995 2004", ages="1 8", layout=1):
    path.write_text("\r\n".join(["A title", "1 2", years, ages, str(layout), *lines_of(rows)]))


@pytest.fixture
def folder(tmp_path):
    for name, array in FILES.items():
        write_table(tmp_path / f"{name}.dat", getattr(DATA, array))
    write_table(tmp_path / "nm.dat", DATA.natural_mortality[:1], layout=2)
    write_table(tmp_path / "pf.dat", [[0]], layout=3)
    write_table(tmp_path / "pm.dat", np.zeros((10, 1)), layout=5)
    lines = ["Surveys", "666"]
    for survey in DATA.surveys:
        window = f"1\t1\t{survey.timing - 0.05}\t{survey.timing + 0.05}"
        rows = lines_of(200 * np.column_stack([np.ones(10), survey.values]))
        lines += [survey.name, "1995 2004", window, f"1 {survey.ages[-1]}", *rows, ""]
    (tmp_path / "survey.dat").write_text("\n".join(lines))
    return tmp_path


def edit(path, line, text):
    lines = path.read_text().splitlines()
    lines[line - 1 : line] = [] if text is None else [text]
    path.write_text("\n".join(lines))


def test_lowestoft_files_of_every_layout_are_read(folder):
    assert_same(bf.read_ages(folder, fbar=(3, 6)))


def test_ices_names_and_an_index_without_ages(folder):
    for old, new in {"cn": "canum", "cw": "cod27cw", "mo": "MATPROP", "survey": "fleet"}.items():
        (folder / f"{old}.dat").rename(folder / f"{new}.txt")
    with (folder / "fleet.txt").open("a") as file:
        file.write("FLT01: acoustic\n2002 2005\n1 1 0 0\n-1 -1\n1 5\n1 NA\n1 -9\n2 1.4E+1\n")
    with pytest.warns(bf.BayesfishWarning) as caught:
        data = bf.read_ages(folder, fbar="3-6")
    said = " ".join(str(each.message) for each in caught)
    assert "taken to follow spawning biomass" in said
    assert "maturity is missing in 2005, and is taken from the nearest year" in said
    assert data.surveys[2].values[-4:, 0] == pytest.approx([5, np.nan, np.nan, 7], nan_ok=True)
    assert (data.years[-1], data.catch_years[-1]) == (2005, 2004)
    peel = data.until(2003)
    assert (peel.years[-1], peel.catch_years[-1], peel.index_names) == (2004, 2003, DATA.index_names)
    assert np.isnan(peel.surveys[0].values[-1]).all()


@pytest.mark.parametrize(
    ("name", "line", "text", "message"),
    [
        ("cn", 15, None, r"cn.dat, line 14: the file ends here, without the row of 2004"),
        ("cn", 3, "1995 2003", r"cn.dat, line 15: there are more rows than the header allows"),
        ("cn", 8, "1 2 3 4 5 6 7", r"cn.dat, line 8: the row of 1997 needs 8 numbers, and has 7"),
        ("cn", 8, "1997 1 2 3 4 5 6 7 8", r"cn.dat, line 8: it has 9 numbers, and the other rows 8"),
        ("cn", 8, "1 2 x 4 5 6 7 8", r"cn.dat, line 8: 'x' stands where"),
        ("cn", 8, "9e6 9e6 9e6 9e6 9e6 9e6 9e6 9e6", r"cn.dat, line 8: .* Give all years in one unit"),
        ("mo", 7, "0 0 57 67 100 79 61 60", r"mo.dat, line 7: maturity at age 3 in 1996 is 57.* not a percentage"),
        ("sw", 4, "2 9", r"sw.dat: stock weight goes on to age 9"),
        ("sw", 3, "1895 1904", r"sw.dat: stock weight has nothing for age 1"),
        ("survey", 4, "1995 2003", r"survey.dat, line 16: numbers stand where a survey's name should"),
        ("survey", 5, "1 1 3 4", r"survey.dat, line 5: spring survey runs from 3 to 4"),
        ("survey", 8, "0 1 1 1 1 1 1 1 1", r"survey.dat, line 8: spring survey has values but no effort"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(folder, name, line, text, message):
    edit(folder / f"{name}.dat", line, text)
    with pytest.raises(bf.InputError, match=message):
        bf.read_ages(folder, fbar="3-6")


def test_weights_in_another_unit_and_missing_tables_are_refused(folder):
    write_table(folder / "cw.dat", 1000 * DATA.catch_weight)
    with pytest.raises(bf.InputError, match=r"cw\.dat, line 6: .* 1,000 times the stock's"):
        bf.read_ages(folder, fbar="3-6")
    (folder / "mo.dat").unlink()
    with pytest.raises(bf.InputError, match=r"there is no maturity\. Add mo\.dat"):
        bf.read_ages(folder, fbar="3-6")


def test_long_tables_workbooks_and_decimal_commas_give_the_same_data(tmp_path):
    long = DATA.to_frame().reset_index()
    assert_same(bf.read_ages(long.sample(frac=1, random_state=0), fbar="3-6"))
    long.to_csv(tmp_path / "long.csv", sep=";", decimal=",", index=False)
    assert_same(bf.read_ages(tmp_path / "long.csv", fbar="3-6"))
    by_column = long.pivot_table("value", ["year", "age"], "series").reset_index()
    timings = {f"{survey.name}_timing": survey.timing for survey in DATA.surveys}
    assert_same(bf.read_ages(by_column.assign(**timings), fbar="3-6"))
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, rows in TABLE.groupby("series"):
            rows = rows.drop(columns="series").dropna(axis=1, how="all")
            if name == "catch":
                rows = rows.set_index("year").T.rename_axis("age").reset_index()
            rows.to_excel(
                book, sheet_name=name.replace("_", " ").capitalize() if "survey" not in name else name, index=False
            )
    assert_same(bf.read_ages(tmp_path / "book.xlsx", fbar="3-6"))


def test_fleets_and_discards_add_up_with_their_own_weights():
    catch, others = TABLE[TABLE["series"] == "catch"], TABLE[~TABLE["series"].isin(["catch", "catch_weight"])]
    weight = TABLE[TABLE["series"] == "catch_weight"]

    def part(rows, name, share):
        return rows.assign(series=name, **{label: share * rows[label] for label in LABELS})

    parts = [part(catch, "landings trawl", 0.5), part(catch, "landings net", 0.25), part(catch, "discards", 0.25)]
    parts += [part(weight, "landings_weight", 1.2), part(weight, "discards_weight", 0.4)]
    with pytest.warns(bf.BayesfishWarning, match="the sum of landings trawl, landings net and discards"):
        assert_same(bf.read_ages(pd.concat([*parts, others]), fbar="3-6"))


def test_a_survey_may_have_its_own_plus_group_and_a_year_may_lack_its_catch():
    long = DATA.to_frame().reset_index()
    long.loc[(long["series"] == "autumn survey") & (long["age"] == "5"), "age"] = "5+"
    with pytest.warns(bf.BayesfishWarning, match="no catch at age in 1999"):
        data = bf.read_ages(long.query("series != 'catch_at_age' or year != 1999"), fbar="3-6")
    assert [survey.has_plus_group for survey in data.surveys] == [False, True]
    assert np.isnan(data.catch).tolist() == (data.years == 1999).tolist()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: pd.concat([table, table[:1]], ignore_index=True), {}, "on line 0 too"),
        (lambda table: table[~table["series"].str.contains("survey")], {}, "there is no survey"),
        (lambda table: table.assign(timing=table["timing"] * 12), {}, "share of the year"),
        (lambda table: table[~(table["year"] < 2000).fillna(False)], {}, "the catch has 5 years"),
        (lambda table: table, {"fbar": "3-9"}, "Give two of the ages caught"),
        (lambda table: table, {"plus_group": False}, "its last age is a plus group"),
    ],
)
def test_a_faulty_table_is_refused(change, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_ages(change(TABLE), **{"fbar": "3-6"} | options)


def asap_text():
    def block(*rows):
        return ["# A block", *lines_of(np.atleast_2d(each).tolist()[0] for each in rows)]

    selectivity, surveyed = np.ones((14, 4)), DATA.surveys[0].values
    catches = np.column_stack([100 * DATA.catch_at_age / DATA.catch_at_age.sum(axis=1, keepdims=True), DATA.catch])
    index = np.column_stack(
        [DATA.years, (surveyed * DATA.stock_weight).sum(axis=1), np.ones(10), surveyed / 7, np.ones(10)]
    )
    lines = ["# ASAP VERSION 3.0", *block(10, 1995, 8, 1, 1, 1), *block(*DATA.natural_mortality), *block(0, 0)]
    lines += [*block(*DATA.maturity), *block(1, *DATA.stock_weight), *block(*[1] * 6), *block(*[1] * 11, *selectivity)]
    lines += [*block(1, 8, [3, 6], 1, 0, 0), *block(*catches), *block(*0 * catches), *block(*0 * DATA.maturity)]
    lines += [*block(1, 2, 1, 4, -1, 1, 1, 8, 1, 1), *block(*selectivity), *block(*index), "#$fleet", "#$spring survey"]
    return "\n".join(lines)


def test_an_asap_file_is_scaled_to_its_totals_and_refused_if_out_of_line(tmp_path):
    path = tmp_path / "stock.dat"
    path.write_text(asap_text())
    data = bf.read_ages(path)
    assert_same(data, DATA.without("autumn survey"))
    assert data.fbar_ages == (3, 6)
    edit(path, 12, "0.7 0.7")
    with pytest.raises(bf.InputError, match=r"stock\.dat, line 13: natural mortality is out of line"):
        bf.read_ages(path)


def test_read_says_what_it_took_each_file_for_and_prints_the_same_data(folder, bayesfish):
    printed = bayesfish("read", folder, "--fbar", "3-6")
    assert "the survey autumn survey; 1995-2004, ages 1-5, at 0.75 of the year" in " ".join(printed.stderr.split())
    assert_same(bf.read_ages(pd.read_csv(io.StringIO(printed.stdout)), fbar="3-6"))
    assert "a folder holds data at age" in bayesfish("fit", folder, "--model", "fox", "--out", "out", code=2).stderr
