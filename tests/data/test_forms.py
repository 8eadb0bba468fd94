"""A table reads back equal in whatever form it is saved, and a damaged file gives data or our own error."""

import csv
import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st

import bayesfish as bf
from bayesfish.data import catalogue

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
SEEDED = settings(max_examples=400, derandomize=True, deadline=None, database=None)
HEADERS = [
    ("year", "catch", "cpue"),
    ("YEAR", "Catch (t)", "CPUE"),
    ("Année", "Prises (t)", "PUE"),
    ("Año", "Captura (1000 t)", "CPUE (kg/día)"),
]
YEARS = [str, "{}.0".format, lambda year: f"{year}/{(year + 1) % 100:02}", "{}-07-01".format, "01/07/{}".format]


def clean_table(seed, count=12):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"year": 1990 + np.arange(count), "catch": rng.lognormal(8, 2, count).round(1)})
    table["cpue"] = rng.lognormal(0, 1, count).round(2) + 0.25
    table.loc[rng.choice(count, 2), "cpue"] = np.nan
    return table.round(2)


def assert_same(data, table):
    pd.testing.assert_frame_equal(data.to_frame(), table.set_index("year"), check_index_type=False, check_dtype=False)


@st.composite
def saved_as_text(draw):
    def pick(*options):
        return draw(st.sampled_from(options))

    table, delimiter = clean_table(draw(st.integers(0, 99))), pick(",", ";", "\t", " ")
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac-roman")
    decimal, gap, year = pick(".", ","), pick("NA", "-", "\u2013", "n/a", *[""] * (delimiter != " ")), pick(*YEARS)
    group = pick("", ".,".replace(decimal, ""), " ", "\u00a0", *["\u202f", "\u2009"] * encoding.startswith("utf"))

    def number(value, digits):
        return gap if np.isnan(value) else f"{value:,.{digits}f}".translate({44: group, 46: decimal})

    rows = [[year(y), number(c, 1), number(u, 2)] for y, c, u in table.itertuples(index=False)]
    rows = [list(pick(*HEADERS)), *draw(st.permutations(rows))]
    if pick(False, True):
        rows.insert(pick(1, len(rows)), ["Total", number(table["catch"].sum(), 1), gap])
    if pick(False, True):
        rows.insert(1, ["an", "t", "kg/h"])
    if delimiter != " ":
        row_names, trailing = pick(False, True), [""] * pick(0, 3)
        rows = [[str(i or "")] * row_names + row + trailing for i, row in enumerate(rows)]
    text, ending = io.StringIO(), pick("\n", "\r\n", "\r")
    text.write(pick("", "Morue du Golfe\n\n", "# From the logbooks, 1990-2001\n").replace("\n", ending))
    csv.writer(text, delimiter=delimiter, lineterminator=ending, quoting=pick(0, csv.QUOTE_ALL)).writerows(rows)
    return table, (text.getvalue() + pick("", ending * 2)).encode(encoding)


@SEEDED
@given(saved_as_text())
def test_any_text_form_reads_back_equal(tmp_path_factory, case):
    path = tmp_path_factory.getbasetemp() / "form.csv"
    path.write_bytes(case[1])
    assert_same(bf.read_fishery(path), case[0])


def save_workbook(path, sheets):
    """Each sheet is a list of rows."""
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for (row, column), cell in (((i, j), each) for i, cells in enumerate(rows) for j, each in enumerate(cells)):
                if cell == "#DIV/0!":
                    sheet.row(row).set_cell_error(column, cell)
                elif not pd.isna(cell):
                    dated = isinstance(cell, datetime.date)
                    sheet.write(row, column, cell, xlwt.easyxf(num_format_str="yyyy-mm-dd" if dated else "General"))
        return book.save(path)
    with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as book:
        for name, rows in sheets.items():
            pd.DataFrame(rows, dtype=object).to_excel(book, sheet_name=name, header=False, index=False)
    return None


def rows_of(table):
    return [list(table.columns), *map(list, table.itertuples(index=False))]


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_each_workbook_gives_its_three_sheets(tmp_path, suffix):
    table, path = clean_table(0).assign(cpue_se=lambda table: 0 * table["cpue"] + 0.2), tmp_path / f"stock.{suffix}"
    catches = table[["year", "catch"]].assign(year=[datetime.date(year, 1, 1) for year in table["year"]])
    sheets = {"Prises": [["Title"], [], *rows_of(catches), ["Total", 1.0]], "PUE": rows_of(table[["year", "cpue"]])}
    save_workbook(path, sheets | {"se": rows_of(table[["year", "cpue_se"]])})
    assert_same(bf.read_fishery(path, sheet="Prises", index=path, index_sheet="PUE", se=path, se_sheet="se"), table)
    with pytest.raises(bf.InputError, match=r"Prises, PUE, se. Choose one with --index-sheet"):
        bf.read_fishery(path, sheet="Prises", index=path)


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_an_error_in_a_cell_is_not_a_blank(tmp_path, suffix):
    rows, path = rows_of(clean_table(0)), tmp_path / f"stock.{suffix}"
    rows[3][2] = "#DIV/0!"
    save_workbook(path, {"a": rows})
    if suffix == "ods":  # As LibreOffice writes it.
        with zipfile.ZipFile(path) as archive:
            members = {name: archive.read(name) for name in archive.namelist()}
        old = b'office:string-value="#DIV/0!"'
        assert old in members["content.xml"]
        with zipfile.ZipFile(path, "w") as archive:
            for name, content in members.items():
                archive.writestr(name, content.replace(old, b'office:string-value="" table:formula="of:=1/0"'))
    with pytest.raises(bf.InputError, match="row 4, column 'cpue': '#DIV/0!' is not a number"):
        bf.read_fishery(path)


@pytest.mark.parametrize(
    "text",
    [
        "Année Prises (t) PUE (kg par jour)\n" + "\n".join(f"{1990 + i} 1200.5 2.25" for i in range(5)),
        "Fishing year   Total catch   Catch rate\n" + "\n".join(f"{1990 + i}     1 200.5    2.25" for i in range(5)),
        ",catch,cpue\n" + "\n".join(f"{1990 + i},1200.5,2.25" for i in range(5)),
        '"","year","catch","cpue"\n' + "\n".join(f'"{70 - 3 * i}",{1990 + i},1200.5,2.25' for i in range(5)),
        "year,catch,cpue\n" + "\n".join(f"1er janv. {1990 + i},1200.5,2.25" for i in range(5)),
        "Stock:;Cod\nDate;today\nyear;catch;cpue\n" + "\n".join(f"{1990 + i};1200,5;2,25" for i in range(5)),
        "A note\n" * 9 + "year;catch;cpue\n" + "\n".join(f"{1990 + i};1200,5;2,25" for i in range(5)),
    ],
)
def test_rarer_layouts(tmp_path, text):
    (tmp_path / "stock.txt").write_text(text, encoding="cp850")
    assert_same(
        bf.read_fishery(tmp_path / "stock.txt"),
        pd.DataFrame({"year": range(1990, 1995), "catch": 1200.5, "cpue": 2.25}),
    )


def test_row_numbers_in_an_index_table_are_not_an_index():
    table = clean_table(0)
    numbered = table[["year", "cpue"]].set_axis(pd.Index(range(1, 13), name="X")).reset_index()
    assert_same(bf.read_fishery(table[["year", "catch"]], index=numbered), table)
    with pytest.raises(bf.InputError, match="does not look like an index"):
        bf.read_fishery(table[["year", "catch"]], index=table[["year", "cpue"]].assign(**{"Unnamed: 2": 5.0}))


def test_codes_are_refused_even_where_a_number_may_be_negative():
    table = pd.read_csv(bf.example("simulated_salmon"), comment="#")
    table.loc[3, "temperature"] = -999
    with pytest.raises(bf.InputError, match=r"row 3, column 'temperature'.*--missing=-999"):
        bf.read_recruitment(table, columns={"covariate": "temperature"})
    with pytest.warns(bf.BayesfishWarning, match=r"9999 is far out.*--missing=9999"):
        bf.read_fishery(clean_table(0).fillna(9999))
    assert_same(bf.read_fishery(clean_table(0).fillna(-1), missing=["-1,0"]), clean_table(0))


def test_units_are_kept_and_unlike_ones_are_not_added():
    table = clean_table(0).rename(columns={"catch": "Prises (t)"}).assign(**{"Effort (jours)": 1.0})
    assert bf.read_fishery(table).units == {"catch": "t", "effort": "jours"}
    with pytest.raises(bf.InputError, match="in kg and another fleet in t"):
        bf.read_fishery(table.assign(line_kg=1), columns={"catch": ["Prises (t)", "line_kg"]})
    with pytest.warns(bf.BayesfishWarning, match=r"2\.2 times catch over effort"):
        bf.read_fishery(clean_table(0).assign(effort=lambda table: 2.2 * table["catch"] / table["cpue"]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("year,catch\n" + "1,1\n" * 300_000, "more than 250,000 rows"),
        ("year," + ",".join(map(str, range(1200))) + "\n1,1", "over 1,000 columns"),
        ("year,catch\n1,1\n2000,1", "spans over 1,000 years"),
        ("x" * 50_000_001, "larger than 50 MB"),
    ],
    ids=["rows", "columns", "years", "bytes"],
)
def test_limits(tmp_path, content, message):
    (tmp_path / "big.csv").write_text(content)
    with pytest.raises(bf.InputError, match=rf"big\.csv.*{message}"):
        bf.read_fishery(tmp_path / "big.csv")


def test_a_far_cell_or_too_many_draws_is_refused_before_memory_is_taken(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(tmp_path / "far.xlsx")
    with pytest.raises(bf.InputError, match="reaches row 1,048,576"):
        bf.read_fishery(tmp_path / "far.xlsx")
    with pytest.raises(bf.InputError, match="fewer draws"):
        bf.ProductionModel().fit(bf.read_fishery(clean_table(0, 900)), draws=50_000)


def damaged(content, edits):
    for place, length, noise in edits:
        place %= len(content) + 1
        content = content[:place] + noise + content[place + length :]
    return content


def edits(pieces):
    noise = st.lists(st.sampled_from(pieces), max_size=3).map(b"".join) | st.binary(max_size=3)
    return st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 12), noise), min_size=1, max_size=3)


TABLES = {
    "yellowfin": bf.read_fishery,
    "halibut": lambda path: bf.read_fishery(path, missing_catch="estimate"),
    "simulated_salmon": lambda path: bf.read_recruitment(path, lag=4),
    "croaker_cohorts": bf.read_measurements,
}
IN_TABLES = [
    *(bytes([each]) for each in b',;\t\n" .-#{}(09e'),
    b"1e999",
    b"year",
    b"total",
    b"se",
    b"index",
    b"\xc3\xa9",
]
IN_TOML = [
    *(bytes([each]) for each in b'[]{}=,."\n-09'),
    b"inf",
    b"nan",
    b"true",
    b"1e999",
    b"[]",
    b"{}",
    b"1979-05-27",
]


@SEEDED
@given(st.sampled_from(list(TABLES)), edits(IN_TABLES))
def test_a_damaged_table_gives_data_or_our_own_error(tmp_path_factory, name, changes):
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_bytes(damaged(bf.example(name).read_bytes(), changes))
    try:
        assert len(TABLES[name](path).to_frame())
    except bf.InputError as error:
        assert "damaged.csv" in str(error)


@pytest.mark.parametrize("suffix", ["xlsx", "xls", "ods"])
def test_a_damaged_workbook_gives_data_or_our_own_error(tmp_path, suffix):
    path, rng = tmp_path / f"damaged.{suffix}", np.random.default_rng(0)
    save_workbook(path, {"a": rows_of(clean_table(0))})
    whole = path.read_bytes()
    for _ in range(100):
        path.write_bytes(damaged(whole, [(rng.integers(len(whole)), 2, rng.bytes(2))]))
        try:
            assert len(bf.read_fishery(path).to_frame())
        except bf.InputError as error:
            assert "damaged" in str(error)


VALUES = st.recursive(
    st.sampled_from(["0", "-1", "0.5", "3", "1e308", "inf", "nan", "true", '"x"', '""', "1979-05-27", "9" * 400]),
    lambda inner: st.lists(inner, max_size=2).map(lambda each: f"[{','.join(each)}]") | inner.map("{{dist={}}}".format),
    max_leaves=3,
)
FILES = [(bf.read_model, path) for path in catalogue.entries().values()]
FILES += [(bf.read_stock, bf.example("laurec_1")), (bf.read_yield, bf.example("croaker_yield"))] * 4


@SEEDED
@given(st.sampled_from(FILES), st.integers(0, 99), VALUES, st.just([]) | edits(IN_TOML))
def test_a_damaged_model_file_gives_a_model_or_our_own_error(tmp_path_factory, case, place, value, changes):
    (read, original), path = case, tmp_path_factory.getbasetemp() / "damaged.toml"
    text = re.sub("#.*", "", original.read_text(encoding="utf-8"))
    found = list(re.finditer(r'(?<== )("[^"]*"|\[.*?\]|[\d.-]+)', text))
    old = found[place % len(found)]
    path.write_bytes(damaged((text[: old.start()] + value + text[old.end() :]).encode(), changes))
    try:
        assert read(path).name
    except bf.InputError as error:
        assert "damaged.toml" in str(error)
