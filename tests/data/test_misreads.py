"""Tables that could be misread. Each is read rightly, or draws an error or a warning that names the cause."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
CATCH = pd.DataFrame({"year": range(2001, 2007), "catch": [1200.0, 950, 1300, 1400, 1250, 1100]})
TABLE = CATCH.assign(cpue=[3.1, 2.5, 2.2, 2.4, 2.0, 2.1])


@pytest.fixture
def saved(tmp_path):
    def save(header, row, before="", after=""):
        rows = (row.format(y=y, c=int(c), u=u, g=f"{c:,.0f}") for y, c, u in TABLE.itertuples(index=False))
        (tmp_path / "stock.txt").write_text(before + "\n".join([header, *rows, after]), encoding="utf-8")
        return tmp_path / "stock.txt"

    return save


def test_thousands_are_not_taken_for_decimals_because_another_column_has_those(saved):
    path = saved("año;captura;cpue", "{y};{g};{u}")
    path.write_text(path.read_text(encoding="utf-8").replace(",", "."), encoding="utf-8")
    with pytest.raises(bf.InputError, match=r"'1\.200' could be 1\.2 or 1200"):
        bf.read_fishery(path)
    with pytest.raises(bf.InputError, match="could be"):
        bf.read_fishery(TABLE.astype(object).replace({1300: "1,300", 2.5: "2,5"}))
    assert "1.250 is read as 1.25" in bf.read_fishery(saved("year,catch,effort", "{y},1.250,{c}")).notes[0]
    assert bf.read_fishery(TABLE.assign(cpue=["85.125", "100", "99.375"] * 2).astype(str)).index[0, 0] == 85.125


@pytest.mark.parametrize(
    "arguments",
    [
        ("year,catch,cpue", "{y},{c},{u}", "Hake, catch, effort, cpue, 2001-2006\n", "Source: FAO, 2007"),
        ("year catch cpue", "{y} {c} {u}", "Merlu de 2001 a 2006\n"),
        ("# year catch cpue", "{y} {c} {u}"),
        ('"catch" "cpue"', '"{y}" {c} {u}'),
        ("year;Catch (t/season);cpue", "{y};{c};{u}"),
        ("Année;Prises en milliers de tonnes;PUE", "{y};{c};{u}"),
    ],
)
def test_ordinary_files_are_not_refused(saved, arguments):
    assert bf.read_fishery(saved(*arguments)).to_frame().equals(bf.read_fishery(TABLE).to_frame())


def test_spaces_in_thousands_and_in_a_name_do_not_shift_the_columns(saved):
    assert bf.read_fishery(saved("Année   Prises totales   PUE", "{y}   1 200   {u}")).catch[0] == 1200


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("year,catch,cpue,,", "{y},1,200,{u},"), "stray separator"),
        (("Année;Prises;;PUE\n;Chalut;Palangre;kg/h", "{y};{c};{c};{u}"), "two rows"),
        (("year;Prises (valeur, k€);cpue", "{y};{c};{u}"), "no catch column"),
        (("year;catch;cpue;CV (%)", "{y};{c};{u};2.5"), "percentages"),
    ],
)
def test_doubtful_files_are_refused(saved, arguments, message):
    with pytest.raises(bf.InputError, match=message):
        bf.read_fishery(saved(*arguments))


@pytest.mark.parametrize(
    "header",
    [
        "PUE (erreur type)",
        "cpue (95% CI)",
        "Índice (desviación típica)",
        "CPUE (n)",
        "Index (SST)",
        "Survey days",
        "Index",
    ],
)
def test_a_column_about_an_index_is_left_out(header):
    data = bf.read_fishery(TABLE.assign(**{header: range(1, 7)}))
    assert data.index_names == ("cpue",)
    assert header in data.notes[0]


@pytest.mark.parametrize("header", ["Ecart type", "Varianza", "V1"])
def test_and_is_refused_in_an_index_table(header):
    with pytest.raises(bf.InputError, match="does not look like an index"):
        bf.read_fishery(CATCH, index=TABLE.drop(columns="catch").assign(**{header: range(1, 7)}))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.assign(survey=[1, 1, 1, 2, 2, 2]), "taken as indices of abundance: 'survey'"),
        (TABLE.assign(**{"Index (other)": TABLE["cpue"]}), "taken as indices"),
        (TABLE.replace(1300, 1.3), "'catch' in 2003 is over 100 times off"),
        (TABLE.replace(2.2, 99), "99 is far out"),
    ],
)
def test_unlikely_values_are_warned_of(table, message):
    assert message in " ".join(bf.read_fishery(table).notes)


def test_a_total_among_the_fleets_does_not_count_twice_in_silence():
    fleets = pd.concat(
        TABLE.assign(fleet=name, catch=TABLE["catch"] * share) for name, share in (("a", 0.25), ("b", 0.75))
    )
    for name, message, times in (("Total général", "left out", 1), ("c", "equals the sum", 2)):
        data = bf.read_fishery(pd.concat([fleets, TABLE.assign(fleet=name)]), columns={"fleet": "fleet"})
        np.testing.assert_allclose(data.catch, times * TABLE["catch"])
        assert message in data.notes[0]
    assert "the same catches" in bf.read_fishery(fleets.assign(catch=5), columns={"fleet": "fleet"}).notes[0]


@pytest.mark.parametrize("unit", ["kilos", "lbs", "nombre"])
def test_fleets_in_unlike_units_are_refused(unit):
    names = ["a (Tm)", f"b ({unit})"]
    with pytest.raises(bf.InputError, match="cannot be added"):
        bf.read_fishery(TABLE.drop(columns="catch").assign(**dict.fromkeys(names, 1)), columns={"catch": names})


def test_series_of_a_long_table_keep_their_meaning():
    wide = TABLE.assign(cpue_se=0.2)
    data = bf.read_fishery(wide.melt(["year", "catch"]))
    assert (data.index_names, data.se[0, 0]) == (("cpue",), 0.2)
    own = TABLE.rename(columns={"cpue": "chalut"}).melt("year")
    assert bf.read_fishery(own, columns={"index": "chalut"}).index_names == ("chalut",)
    early = pd.concat([pd.DataFrame({"year": [2000], "catch": 5}), TABLE.melt(["year", "catch"])], ignore_index=True)
    assert bf.read_fishery(early).catch[0] == 5


def test_a_fishs_number_is_not_a_count_and_months_are_not_years():
    data = bf.read_measurements(pd.DataFrame({"N°": range(1, 7), "Longueur (cm)": 20.5, "Age (mois)": 7}))
    assert list(data.to_frame()) == ["age", "length"]
    assert "not to be in years" in data.notes[0]


@pytest.mark.parametrize("code", [-99, -999, -9999.9])
def test_a_code_in_a_covariate_is_refused_however_large_the_others(code):
    table = pd.DataFrame({"spawners": range(1, 9), "recruits": 3, "flow": [300, 410] * 3 + [code, 350]})
    with pytest.raises(bf.InputError, match="far out"):
        bf.read_recruitment(table, columns={"covariate": "flow"})


def test_odd_frames_and_options_are_read():
    table = TABLE.assign(name=[[1]] * 6).set_index(["year", "catch"], drop=False).replace(2.5, 777)
    assert np.isnan(bf.read_fishery(table, missing=np.array([777, -1])).index[1, 0])
