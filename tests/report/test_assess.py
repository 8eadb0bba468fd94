"""`bf.assess`: the sheet, the folder, and the bridge from last year's advice."""

import html
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.report.catch_advice import amount
from bayesfish.support.text import digits, percent
from tests.stocks import simulated_table, yearly_model

pytestmark = [pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning"), pytest.mark.xdist_group("updates")]
QUICK = {"refits": False, "random_seed": 1, "cores": 1}
SAVED = Path(__file__).parents[1] / "saved"


def words_of(path):
    page = path.read_text(encoding="utf-8").split('<article id="sheet">')[1].split("</article>")[0]
    return html.unescape(re.sub(r"<[^>]*>", "", page))


@pytest.fixture(scope="module")
def table():
    return simulated_table()


@pytest.fixture(scope="module")
def last_year(table, tmp_path_factory):
    folder = tmp_path_factory.mktemp("updates") / "old"
    result = bf.assess(bf.read_fishery(table[:-1]), models=[yearly_model()], **QUICK)
    result.save(folder)
    return result, folder


def test_the_sheet_and_the_folder_give_the_advice(last_year):
    result, folder = last_year
    sheet = words_of(folder / "advice.html")
    assert f"At most {digits(result.advice['catch'][0])} in 2021" in sheet
    assert not re.search("[a-z]_[a-z]", sheet)
    assert "The retrospective was skipped, and so were the scenarios" in sheet
    assert sheet.count("retrospective") == 1
    assert words_of(folder / "report.html") == sheet
    assert f"At most {digits(result.advice['catch'][0])} in 2021" in result._repr_html_()
    assert pd.read_csv(folder / "advice.csv")["catch"].tolist() == pytest.approx(result.advice["catch"].tolist())
    assert all((folder / name).exists() for name in re.findall(r"(?m)^\w+\.\w+", (folder / "index.txt").read_text()))
    with pytest.raises(bf.InputError, match="overwrite"):
        result.save(folder)


@pytest.mark.slow
def test_a_high_risk_under_the_advice_is_stated_beside_it(table):
    result = bf.assess(bf.read_fishery(table), models=[yearly_model()], limit=0.9, **QUICK)
    assert f"below the limit is {percent(result.advice['p_below_limit'][0])}, and " in repr(result)


@pytest.mark.parametrize(
    ("unit", "words"),
    [("1,000 t", "73,200 t"), ("1000 tonnes", "73,200 tonnes"), ("10^6 lb", "73.2 (in 10^6 lb)"), (None, "73.2")],
)
def test_the_advice_is_written_out_in_full(unit, words):
    assert amount(73.2, unit) == words


def test_ices_seven_points(last_year):
    points = pd.read_csv(last_year[1] / "acceptance.csv", index_col="point")
    assert list(points.index) == [1, 2, 3, 4, 5, 6, 7]
    assert points.loc[4, ["result"]].tolist() == ["caution"]  # There were no peels.
    assert points.loc[5, ["result", "finding"]].tolist() == ["pass", "It is 0.50."]


@pytest.mark.slow
def test_the_bridge_takes_each_change_in_turn(last_year, table, tmp_path):
    old, folder = last_year
    revised = table.assign(catch=table["catch"].where(table["year"] != 2010, table["catch"] * 1.3))
    data, priors = bf.read_fishery(revised), {"K": bf.LogNormal(median=8, log_sd=0.5, times="max_catch")}
    new = bf.assess(data, models=[yearly_model()], priors=priors, rule="ices:target=0.5", previous=folder, **QUICK)
    steps = new.bridge.set_index("step")["catch"]
    assert list(steps.index[1:]) == ["revised data", "new years of data", "models and priors", "rule and interim catch"]
    assert (steps.iloc[0], steps.iloc[-1]) == pytest.approx((old.advice["catch"][0], new.advice["catch"][0]))
    assert new.bridge["change"].sum() == pytest.approx(steps.iloc[-1] - steps.iloc[0])
    alone = bf.assess(data, models=[yearly_model()], **QUICK)
    assert steps["new years of data"] == pytest.approx(alone.advice["catch"][0], rel=0.03)
    assert steps.iloc[-1] / steps.iloc[-2] == pytest.approx(0.5, abs=0.03)

    new.save(tmp_path / "new")
    assert "The data of 2020 are new, and one earlier value was revised, in 2010." in words_of(
        tmp_path / "new/advice.html"
    )
    cut = 1 - steps.iloc[-1] / steps.iloc[0]
    assert f"{cut:.0%} less than the last advice" in repr(new)
    assert (tmp_path / "new/figures/bridge.png").exists()
    assert pd.read_csv(tmp_path / "new/bridge.csv")["step"].tolist() == list(steps.index)


@pytest.mark.slow
def test_last_years_forecast_is_schaefers_step_from_the_old_draws(last_year, table, tmp_path):
    old, folder = last_year
    new = bf.assess(bf.read_fishery(table), models=[yearly_model()], previous=folder, **QUICK)
    new.save(tmp_path / "new")
    forecast = pd.read_csv(tmp_path / "new/last_forecast.csv", index_col="year")
    draws = old.fit.draws["posterior"]
    before = draws["biomass"].sel(year=2019)
    after = before + draws["r"] * before * (1 - before / draws["K"]) - table.set_index("year")["catch"][2019]
    assert list(forecast.index) == [2020]
    assert forecast["median"][2020] == pytest.approx(float((2 * after / draws["K"]).median()), rel=0.01)
    assert forecast["now"][2020] == pytest.approx(new.fit.yearly().loc[("b_over_b_msy", 2020), "median"])


@pytest.mark.slow
@pytest.mark.parametrize("number", [1, 3])
def test_a_released_fit_is_bridged_from_and_our_part_is_named(number, tmp_path):
    (tmp_path / "old").mkdir()
    old = bf.load(shutil.copy(SAVED / f"format_{number}_production.nc", tmp_path / "old"))
    new = bf.assess(old.data, models=["schaefer"], previous=tmp_path / "old", **QUICK)
    assert new.bridge["step"][1] == "changes in bayesfish"
    assert new.bridge["catch"].iloc[-1] == pytest.approx(new.advice["catch"][0])
    assert "part of the change may be ours" in new._repr_html_()


@pytest.mark.slow
def test_with_no_rule_there_is_no_ices_headline(table, tmp_path):
    result = bf.assess(bf.read_fishery(table), models=[yearly_model()], rule="none", title="Gulf <hake>", **QUICK)
    result.save(tmp_path / "out")
    assert words_of(tmp_path / "out/advice.html").strip().startswith("Gulf <hake>")
    assert result.advice["option"].tolist() == ["F_MSY", "present F", "present catch", "no fishing"]
    assert not re.search("ICES|At most", words_of(tmp_path / "out/advice.html"))


@pytest.mark.slow
def test_a_catch_at_f_msy_is_not_passed_off_as_a_change_in_the_advice(last_year, table):
    old, folder = last_year
    new = bf.assess(bf.read_fishery(table), models=[yearly_model()], rule="none", previous=folder, **QUICK)
    was, now = (digits(each.advice["catch"][0]) for each in (old, new))
    assert f"The advice was {was} for 2021, and the catch at F_MSY is {now} for 2022." in (
        html.unescape(new._repr_html_()).replace("<sub>", "_").replace("</sub>", "")
    )


def test_what_cannot_be_bridged_is_refused_before_any_fit(last_year, table, tmp_path):
    folder = last_year[1]
    for data, previous, message in [
        (table[:-3], folder, "later than these"),
        (table.assign(catch=1000 * table["catch"]), folder, "another unit"),
        (table, tmp_path, "holds no saved fit"),
    ]:
        with pytest.raises(bf.InputError, match=message):
            bf.assess(bf.read_fishery(data), previous=previous)
    with pytest.raises(bf.InputError, match="not a DataFrame"):
        bf.assess(table)
