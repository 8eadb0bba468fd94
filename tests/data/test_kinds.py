"""The kinds of file that assessors keep. All the names and numbers in inputs/ are invented."""

import io
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.assessment.given_priors import with_priors_of
from bayesfish.batches.priors import priors_by_stock
from bayesfish.cli.arguments import parser
from bayesfish.cli.reading import read
from bayesfish.data.writing import as_table

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
INPUTS = Path(__file__).with_name("inputs")
YEARS = np.arange(2005, 2017)
CATCH = [410, 520, 640, 760, 830, 850, 790, 700, 610, 540, 500, 480]
INDEX = np.array([9.6, 9.1, 8.2, 7.1, 6.3, 5.2, 4.4, 4.1, 3.6, 3.5, 3.7, 3.4])
STOCK = pd.DataFrame({"year": YEARS, "catch": CATCH, "survey": INDEX})
CATCHES, SURVEY = STOCK[["year", "catch"]], STOCK[["year", "survey"]]


@pytest.fixture
def printed(capsys, monkeypatch):
    """What `bayesfish read` prints."""
    monkeypatch.chdir(INPUTS)

    def run(arguments):
        read(parser().parse_args(["read", *shlex.split(arguments)]))
        return pd.read_csv(io.StringIO(capsys.readouterr().out))

    return run


def is_the_stock(data, blank=0):
    assert (list(data.years), list(data.catch)) == (list(YEARS), pytest.approx(CATCH))
    np.testing.assert_allclose(data.index.T, [np.where(np.arange(12) < blank, np.nan, INDEX)])


def remedy(read_it, role=r"\w+"):
    """The columns that its error tells the user to declare."""
    with pytest.raises(bf.InputError) as caught:
        read_it(None)
    words = shlex.split(re.search(rf"--column \"?{role}=.*?(?= \(columns=)", str(caught.value))[0])
    pairs = [word.split("=") for word in words[1::2]]
    return {pairs[0][0]: [header for _, header in pairs]}


@pytest.mark.parametrize(
    ("arguments", "blank"),
    [
        ("catch.csv --index 01_index.csv", 0),
        ("02_blocks.csv", 4),
        ("05_ices.csv", 0),
        ("06_kind.csv --column catch=catches --column index=SSB", 0),
        ("07_across.csv --index 16_index.csv", 0),
        ("catch.csv --index 09_times.csv", 0),
        ("10_cmsy.csv", 2),
        ("11_catch.csv --index 11_cpue.csv --column catch=LL --column catch=PS --column index=LL", 0),
        ("catch.csv --index 12_index.csv --column index=Estimate --column se=SD_log", 0),
        ("catch.csv --index 12_index.csv", 0),
        ("13_stock.inp", 1),
        ("13_stock.a7inp", 1),
        ("16_seasons.csv --index 16_index.csv", 0),
        ("dlm_sheet.csv", 2),
    ],
)
def test_each_kind_prints_as_the_stock(printed, arguments, blank):
    table = printed(arguments)
    data = bf.read_fishery(table, columns=None if "time" in table else {"index": table.columns[2]})
    is_the_stock(data, blank)
    if "12_" in arguments:
        assert list(data.se[:3, 0]) == [0.21, 0.18, 0.25]


@pytest.mark.parametrize(
    "extra",
    [
        {"Month": 7, "Gear code": 3, "n hauls": YEARS % 7 + 40, "Depth (m)": INDEX + 80},
        {"lower": INDEX * 0.7, "upper": INDEX * 1.6},
        {"Borne inf": INDEX * 0.7, "Límite superior": INDEX * 1.6},
        {"L95": INDEX * 0.7, "U95": INDEX * 1.6},
        {"2.5%": INDEX * 0.7, "97.5%": INDEX * 1.6},
        {"survey_lo": INDEX * 0.7, "survey_hi": INDEX * 1.6},
        {"bas": INDEX / 1.4, "haut": INDEX * 1.4},
    ],
)
def test_bookkeeping_and_limits_are_never_indices(extra):
    is_the_stock(bf.read_fishery(CATCHES, index=SURVEY.assign(**extra)))
    is_the_stock(bf.read_fishery(STOCK.assign(**extra)))


@pytest.mark.parametrize("values", [2, YEARS % 2 + 1, YEARS + 1])
def test_a_doubtful_column_is_refused_with_a_remedy_that_works(values):
    def read_it(columns):
        return bf.read_fishery(CATCHES, index=SURVEY.assign(Kz=values), columns=columns)

    is_the_stock(read_it(remedy(read_it)))


@pytest.mark.parametrize(
    "parts",
    [
        {"Landings": 0.75, "Discards": 0.25},
        {"catch trawl": 0.5, "catch line": 0.25, "catch net": 0.25},
    ],
)
def test_the_remedy_for_several_catches_gives_their_sum(parts):
    table = SURVEY.assign(**{name: share * STOCK["catch"] for name, share in parts.items()})

    def read_it(columns):
        return bf.read_fishery(table, columns=columns)

    is_the_stock(read_it(remedy(read_it)))


def test_a_total_is_not_added_to_its_parts():
    fleets = CATCHES.rename(columns={"catch": "Total"}).assign(LL=100, PS=STOCK["catch"] - 100)
    is_the_stock(bf.read_fishery(fleets, index=SURVEY))
    notes = bf.read_fishery(INPUTS / "05_ices.csv", columns={"catch": ["Landings", "Catches"]}).notes
    assert "double counting" in notes[0]


@pytest.mark.parametrize("names", [["1", "2", "3"], ["age1", "age2", "age3+"], ["X1", "X2", "X3"]])
def test_an_index_by_age_is_refused(names):
    with pytest.raises(bf.InputError, match="seem to be ages"):
        bf.read_fishery(CATCHES, index=CATCHES[["year"]].assign(**dict.fromkeys(names, INDEX)))


@pytest.mark.parametrize(
    "text",
    [
        "Year,Catch,Year,Survey\n{rows}",
        "obsC,timeC,obsI,timeI\n{swapped}",
        "Année;Prises;Année campagne;Indice\n{french}",
    ],
)
def test_each_block_keeps_its_own_years(tmp_path, text):
    later = [*zip(YEARS[4:], INDEX[4:], strict=True), *[("", "")] * 4]
    rows = [[year, catch, *own] for year, catch, own in zip(YEARS, CATCH, later, strict=True)]

    def lines(order, mark=","):
        return "\n".join(mark.join(str(row[place]) for place in order) for row in rows)

    forms = {"rows": lines([0, 1, 2, 3]), "swapped": lines([1, 0, 3, 2]), "french": lines([0, 1, 2, 3], ";")}
    (tmp_path / "a.csv").write_text(text.format(**forms), encoding="utf-8")
    is_the_stock(bf.read_fishery(tmp_path / "a.csv"), 4)


@pytest.mark.parametrize("label", ["Year", "Series", ""])
def test_series_may_run_across(tmp_path, label):
    STOCK.set_index("year").T.rename_axis(label).to_csv(tmp_path / "a.csv")
    is_the_stock(bf.read_fishery(tmp_path / "a.csv"))


def test_fishstats_countries_are_added_if_declared(tmp_path):
    header = "Country,Unit," + ",".join(f"[{year}],S" for year in YEARS)
    rows = [f"{name},Tonnes," + ",".join(f"{catch / 2},E" for catch in CATCH) for name in ("Norland", "Sudland")]
    (tmp_path / "a.csv").write_text("\n".join([header, *rows]))

    def read_it(columns):
        return bf.read_fishery(tmp_path / "a.csv", index=SURVEY, columns=columns)

    is_the_stock(read_it(remedy(read_it)))


QUARTERS = pd.DataFrame({"year": np.repeat(YEARS, 4), "part": np.tile([1, 2, 3, 4], 12)})
QUARTERS["catch"] = np.repeat(CATCH, 4) * QUARTERS["part"] / 10


@pytest.mark.parametrize(
    "table",
    [
        QUARTERS.rename(columns={"part": "Trimestre"}),
        QUARTERS.rename(columns={"part": "season"}),
        QUARTERS.assign(year=lambda t: t["year"] + (t["part"] - 1) / 4).drop(columns="part"),
        QUARTERS.assign(year=lambda t: t["year"].astype(str) + " Q" + t["part"].astype(str)).drop(columns="part"),
        QUARTERS.assign(year=pd.date_range("2005", periods=48, freq="QS")).drop(columns="part"),
    ],
)
def test_seasons_are_kept_and_summed_in_any_order(table):
    data = bf.read_fishery(table.sample(frac=1, random_state=1), index=SURVEY)
    is_the_stock(data)
    catches = data.to_records().query("kind == 'catch'")
    assert list(catches["value"]) == pytest.approx(list(QUARTERS["catch"]))
    assert (list(catches["time"][:2]), set(catches["length"])) == ([2005, 2005.25], {0.25})
    assert "sum of each year" in data.notes[0]
    for same in (bf.read_fishery(as_table(data)), bf.FisheryData.from_dict(data.to_dict())):
        pd.testing.assert_frame_equal(same.to_records(), data.to_records())


def test_a_missing_season_is_not_a_small_catch():
    table = QUARTERS.rename(columns={"part": "quarter"})
    with pytest.raises(bf.InputError, match="catch of 2006 is missing"):
        bf.read_fishery(table.drop(5), index=SURVEY)
    assert bf.read_fishery(table[:-1], index=SURVEY).catch_years[-1] == 2015


def test_a_tables_timing_and_sd_factors_reach_the_model():
    timed = bf.read_fishery(INPUTS / "catch.csv", index=INPUTS / "09_times.csv")
    said = bf.ProductionModel(timing=0.75).classical(bf.read_fishery(STOCK))["estimate"]
    assert bf.ProductionModel().classical(timed)["estimate"]["msy"] == pytest.approx(said["msy"])
    assert bf.ProductionModel().classical(bf.read_fishery(STOCK))["estimate"]["msy"] != pytest.approx(said["msy"])
    # A value with a huge factor is as good as absent, but for the count of the observations.
    odd = STOCK.assign(survey=np.where(YEARS == 2010, 50, INDEX), survey_sd_factor=np.where(YEARS == 2010, 1e4, 1))
    without = STOCK.assign(survey=np.where(YEARS == 2010, np.nan, INDEX))
    first, second = (
        bf.ProductionModel().classical(bf.read_fishery(each))["estimate"]["msy"] for each in (odd, without)
    )
    assert first == pytest.approx(second, rel=0.005)


@pytest.mark.slow
def test_a_survey_after_the_last_catch_sees_that_catch_go_on():
    model = bf.ProductionModel(timing=0.25)
    ahead = bf.read_fishery(INPUTS / "17_ahead.csv")
    continued = bf.read_fishery(STOCK.assign(catch=[*CATCH[:-1], CATCH[-2]]))
    assert model.classical(ahead)["estimate"]["msy"] == pytest.approx(model.classical(continued)["estimate"]["msy"])
    fit = model.fit(ahead, random_seed=1)
    assert fit.converged
    assert "at the catch of 2015, 500 a year" in " ".join(fit.notes)
    assert np.isfinite(bf.check(fit, peels=0).predictions["residual"].iloc[-1])


def test_a_survey_beyond_the_catches_is_named_or_used():
    catches = CATCHES[2:-3]
    data = bf.read_fishery(catches, index=SURVEY)
    assert "'survey' in 2005-2006, 2015-2016 is left out" in " ".join(data.notes)
    estimated = bf.read_fishery(catches, index=SURVEY, missing_catch="estimate")
    assert (list(estimated.index[:, 0]), np.isnan(estimated.catch).sum()) == (list(INDEX), 4)


def test_catch_and_effort_may_be_on_separate_sheets(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        CATCHES.to_excel(book, sheet_name="Catch", index=False)
        CATCHES[["year"]].assign(Days=CATCH / INDEX).to_excel(book, sheet_name="Effort", index=False)
    is_the_stock(bf.read_fishery(tmp_path / "a.xlsx"))


def test_a_files_priors_replace_only_defaults():
    aspic, sheet = (bf.read_fishery(INPUTS / name) for name in ("13_stock.inp", "dlm_sheet.csv"))
    usual, own = with_priors_of(aspic, [bf.read_model("schaefer"), bf.read_model("depleted_start")])
    assert usual.priors["initial_depletion"] == bf.Fixed(value=0.9)
    assert own == bf.read_model("depleted_start")
    assert sheet.priors == {"harvest_msy": {"natural_mortality": 0.2}}
    assert "'Duration t'" in sheet.notes[0]


def test_cmsys_id_file_gives_priors_and_years():
    table = pd.read_csv(INPUTS / "10_id.csv").assign(**{"StartYear": 2007, "EndYear": 2015, "e.creep": 2})
    (choices,) = priors_by_stock(table, ["ASH_HAKE"], None).values()
    assert choices.priors["r"] == bf.LogNormal.between(0.2, 0.8)
    assert choices.priors["initial_depletion"] == bf.LogNormal.between(0.5, 0.9)
    assert choices.priors["catchability_creep"]["value"] == 0.02
    data = choices.of(bf.read_fishery(INPUTS / "10_cmsy.csv"))
    assert (list(data.catch), data.index_names) == (CATCH[2:-1], ("cpue",))


def test_spicts_tables_are_read_as_they_are(peers):
    for path in (peers / "spict/data").glob("*.csv"):
        given = pd.read_csv(path)
        found = bf.read_fishery(path, missing_catch="estimate").to_records().merge(given, on=["series", "time"])
        assert len(found) == len(given), path.name
        for column in ("length", "value", "sd_factor"):
            assert list(found[f"{column}_x"]) == pytest.approx(list(found[f"{column}_y"])), path.name


@pytest.mark.parametrize(
    ("file", "model", "expected"),
    [
        ("03_lengths", bf.read_model(INPUTS / "03_model.toml"), [1.9296]),
        ("08_matrix", bf.MortalityModel(years="separate"), [0.4954, 0.5038]),
        ("14_plus", bf.MortalityModel(), [0.3996]),
        ("19_fish", bf.MortalityModel(), [0.6068]),
    ],
)
def test_tables_of_fish_give_the_right_mortality(file, model, expected):
    found = model.classical(bf.read_measurements(INPUTS / f"{file}.csv"))["estimate"]
    assert list(found.filter(regex=r"^total_mortality(\[|$)")) == pytest.approx(expected, abs=1e-4)


def test_a_matrix_may_have_its_years_across():
    ages = pd.read_csv(INPUTS / "08_matrix.csv", index_col=0).T.rename_axis("Age")
    found = bf.MortalityModel(years="separate").classical(bf.read_measurements(ages))["estimate"]
    assert found["total_mortality[2017]"] == pytest.approx(0.5038, abs=1e-4)


@pytest.mark.parametrize("name", ["Kz", "f"])
def test_counts_under_an_unknown_name_are_asked_about(name):
    def read_it(columns):
        return bf.read_measurements(
            pd.read_csv(INPUTS / "03_lengths.csv").rename(columns={"freq": name}), columns=columns
        )

    assert read_it(remedy(read_it)).to_frame()["count"].sum() == 506


def test_several_waters_are_not_added_up():
    with pytest.raises(bf.InputError, match="bayesfish batch --by lake"):
        bf.read_measurements(INPUTS / "15_sites.csv")


@pytest.mark.parametrize("name", ["Recruitment (age 3)", "R_age3", "Recrues à 3 ans", "age-3 recruits"])
def test_the_age_of_the_recruits_is_their_lag(name):
    table = pd.read_csv(INPUTS / "04_recruits.csv").rename(columns={"Recruitment (age 3)": name})
    estimates = bf.RecruitmentModel().classical(bf.read_recruitment(table))["estimate"]
    assert list(estimates[["alpha", "beta"]]) == pytest.approx([3.7658, 0.002510], rel=2e-4)
    assert bf.read_recruitment(table, lag=0).lag == 0


def test_read_tells_the_kind_of_table_and_the_role_of_each_column(printed, caplog):
    assert printed("18_sr.csv")["used"].sum() == 8
    assert list(printed("08_matrix.csv --model catch_curve")) == ["year", "age", "count"]
    printed("05_ices.csv")
    assert "'Catches' is the catch" in caplog.text
    assert "'Index' is the index of abundance" in caplog.text
