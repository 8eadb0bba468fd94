"""ICES's empirical rules, on real data and in the closed loop."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.management.empirical.past import Evidence, Reference
from bayesfish.management.empirical.rules import TwoOverThree

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
FALLING, RISING = [10, 12, 11, 9, 9], [10, 10, 10, 15, 15]
# Lc is 30, and the mean length from there on is 42.
LENGTHS = pd.DataFrame({"year": 2016, "length": [20, 30, 40, 50, 60], "count": [10, 30, 30, 30, 10]})
GROWTH = {"L_inf": 70, "k": 0.1}


def table(index, lowest=6.0, ahead=None):
    values = [lowest, 12, *index] + ([] if ahead is None else [ahead])
    catches = [900.0, 950, 800, 700, 540, 500, 480] + [np.nan] * (ahead is not None)
    return pd.DataFrame({"year": 2010 + np.arange(len(values)), "catch": catches, "index": values})


def with_lengths(*arguments):
    return bf.read_lengths(LENGTHS, catches=table(*arguments))


@pytest.mark.parametrize(
    ("rule", "index", "lowest", "advice"),
    [
        ("two_over_three", FALLING, 6, 818.2),
        ("two_over_three:buffer=0.8", FALLING, 6, 654.5),
        ("two_over_three", RISING, 6, 1200),
        ("two_over_three:buffer=0.8", RISING, 6, 960),
        ("rb", FALLING, 6, 700),
        ("rb", FALLING, 9, 292.2),
        ("rb:trigger=12.6", FALLING, 6, 292.2),
        ("rb:loss_year=2015", FALLING, 6, 292.2),
        ("rfb", FALLING, 6, 816.1),
        ("rfb", FALLING, 9, 583.0),
        ("chr:harvest=300", FALLING, 6, 1200),
        ("chr:harvest=300", FALLING, 9, 964.3),
        ("chr", FALLING, 9, 480 * 0.5 * 5 / 7),
    ],
)
def test_the_worked_examples(rule, index, lowest, advice):
    found = bf.advise(with_lengths(index, lowest), rule=rule, last_advice=1000, priors=GROWTH)
    assert found.catch == pytest.approx(advice, abs=0.05)
    assert found.years == ((2018,) if rule.startswith("chr") else (2018, 2019))


def test_the_buffer_comes_at_most_once_in_three_years():
    seen = [Evidence(np.ones(1), np.ones((1, 5)), None, years_on, 2) for years_on in (0, 2, 4, 6)]
    assert [TwoOverThree(buffer=0.8).steps(each, Reference())["advice"][0] for each in seen] == [0.8, 1, 0.8, 1]


TUNED = "first_year=2003,last_year=2023,harvest_factor=0.66,multiplier=1,index_years=2,trigger_factor=3.7"
OURS = {
    "index_mean_last2": "index_a",
    "index_mean_previous3": "index_b",
    "index_for_b": "index",
    "i_loss": "lowest_index",
    "i_trigger": "trigger",
    "lc_pooled_for_lmean": "lc",
    "lc_averaged_for_reference": "mean_lc",
    "target_harvest_rate": "harvest",
}


@pytest.mark.parametrize(
    ("case", "rule"),
    [("rfb", None), ("rb", "rb"), ("chr", "chr:lc=260,l_f_equals_m=330"), ("chr_tuned", f"chr:{TUNED}")],
)
def test_every_step_of_the_plaice_examples(peers, case, rule):
    folder = peers.parent / "lengths"
    wanted = pd.read_csv(folder / "rules.csv").query("case == @case and role != 'input'").set_index("quantity")["value"]
    if case == "chr_tuned":
        source = folder / "plaice_7e_2024.csv"
        discards = pd.read_csv(source, index_col="year")["discards"]
        terms = {"discard_rate": wanted["discard_rate"], "discard_survival": 0.5, "discards": discards}
        found = bf.advise(bf.read_fishery(source), rule=rule, last_advice=1219, **terms)
    else:
        data = bf.read_lengths(folder / "plaice_7e_lengths.csv", catches=folder / "plaice_7e_2022.csv")
        found = bf.advise(data, rule=rule, last_advice=1742, discard_rate=0.27, priors={"L_inf": 585, "k": 0.1})
    wanted = wanted.drop(["target_year_1", "target_year_2", "previous_dead_advice"], errors="ignore").rename(OURS)
    assert found.steps["value"][wanted.index].to_numpy() == pytest.approx(wanted.to_numpy(), rel=1e-7)


@pytest.mark.parametrize(
    ("k", "rule", "m"), [(0.1, "rfb", 0.95), (0.2, "rfb", 0.9), (None, "rfb", 0.9), (0.32, "chr", 0.5)]
)
def test_the_rule_is_the_one_that_ices_would_take(k, rule, m):
    found = bf.advise(with_lengths(FALLING), priors={"L_inf": 70} | ({"k": k} if k else {}))
    assert (found.rule, found.steps.loc["m", "value"]) == (rule, m)


def test_without_a_last_advice_it_takes_three_catches_and_says_so():
    found = bf.advise(bf.read_fishery(table(FALLING)))
    assert (found.rule, found.catch) == ("rb", pytest.approx(0.7 * 1520 / 3))
    assert any("mean catch of 2014-2016" in note for note in found.notes)
    assert found.sentence().endswith("30% less than the recent mean catch.")
    assert not found.steps["meaning"].str.contains("last advice").any()


def test_the_settings_that_it_says_to_freeze_give_the_same_advice():
    lengths = pd.concat([LENGTHS, LENGTHS.assign(year=2015, count=[30, 30, 30, 30, 10])])
    data = bf.read_lengths(lengths, catches=table(FALLING))
    first = bf.advise(data, priors=GROWTH)
    frozen = next(note for note in first.notes if "freezes" in note).split()[-1].rstrip(".")
    assert bf.advise(data, rule=f"rfb:{frozen}", priors=GROWTH).catch == pytest.approx(first.catch, rel=1e-6)


def test_the_advice_does_not_depend_on_units():
    other = table(FALLING, 9) * [1, 1000, 0.01]
    data = bf.read_lengths(LENGTHS * [1, 10, 7], catches=other)
    usual = bf.advise(with_lengths(FALLING, 9), priors=GROWTH).catch
    assert bf.advise(data, priors=GROWTH | {"L_inf": 700}).catch == pytest.approx(1000 * usual)


@pytest.mark.parametrize(
    ("index", "settings", "message"),
    [
        ([10, 12, 11, np.nan, np.nan], {"rule": "rb"}, "no value in its last 2 years"),
        (FALLING, {"rule": "rfb"}, "needs L_inf"),
        (FALLING, {"priors": {"L_inf": 700}}, "Did you mean 70"),
        (FALLING, {"priors": {"L_inf": 70, "k": 0.5}}, "none of these rules"),
        (FALLING, {"rule": "rfb", "priors": {"L_inf": 70, "k": 0.35}}, "Use chr"),
        (FALLING, {"rule": "rfb:lc=300", "priors": GROWTH}, "no fish is as long"),
        (FALLING, {"rule": "rfb:lc=3", "priors": GROWTH}, "in their unit"),
        (FALLING, {"rule": "chr", "priors": {"L_inf": 100}}, "chr has no target"),
        (FALLING, {"rule": "rb:loss_year=1990"}, "no value in 1990"),
        (FALLING, {"rule": "rb:trigger=3,loss_year=2010"}, "Keep one"),
        (FALLING, {"rule": "rb", "discard_rate": 27}, "a share"),
        (FALLING, {"rule": "rb", "discard_survival": 0.5}, "Give discard_rate"),
        (FALLING, {"rule": "ices"}, "unknown rule"),
    ],
)
def test_bad_input(index, settings, message):
    with pytest.raises(bf.InputError, match=message):
        bf.advise(with_lengths(index), **settings)


def first_tacs(frame, **settings):
    fit = bf.read_model("jabba").fit(bf.read_fishery(frame), draws=50, tune=100, chains=2, retries=0, random_seed=1)
    result = bf.evaluate(fit, replicates=20, years=6, **settings)
    return result.yearly["catch_median"], result.method


def test_the_loop_uses_a_survey_after_the_last_catch_as_advise_does():
    frame = table([4.1, 5.6, 6.5, 6.7, 6.4], lowest=3, ahead=3.5)
    catches, _ = first_tacs(frame, rule=["two_over_three", "rb"])
    for rule, wanted in {"two_over_three": 405.3, "rb": 166.8}.items():
        assert bf.advise(bf.read_fishery(frame), rule=rule).catch == pytest.approx(wanted, abs=0.1)
        assert catches[rule, 2018] == pytest.approx(wanted, abs=0.1)


def test_a_missed_survey_does_not_shift_the_windows():
    catches, _ = first_tacs(table([4.1, 4.6, 5.1, np.nan, 5.2]), rule="two_over_three")
    assert catches["two_over_three", 2018] == pytest.approx(1520 / 3 * 5.2 / 4.6)


@pytest.mark.parametrize(("settings", "first"), [({}, 300), ({"last_advice": 500}, 330), ({"last_advice": 280}, 280)])
def test_the_rules_and_the_limits_start_from_what_was_given(settings, first):
    catches, _ = first_tacs(table([5] * 5), rule="two_over_three", interim_catch=300, max_change=0.1, **settings)
    assert catches["two_over_three", 2018] == pytest.approx(first)


def test_each_rule_has_its_own_interval():
    catches, method = first_tacs(table(FALLING), rule=["rb", "chr", "ices"], estimation_sd=0, interim_catch=100)
    assert "2 years under rb, 1 year under chr and 3 years under ices" in method[1]
    assert catches["rb", 2018] == pytest.approx(catches["rb", 2019]) != catches["rb", 2020]


def test_the_command(bayesfish, tmp_path):
    table(FALLING).assign(discards=100).to_csv(tmp_path / "stock.csv", index=False)
    LENGTHS.to_csv(tmp_path / "lengths.csv", index=False)
    terms = [
        "--prior",
        "L_inf=70",
        "--prior",
        "k=0.1",
        "--last-advice",
        "1000",
        "--discard-rate",
        "0.2",
        "--discard-survival",
        "0.5",
    ]
    screen = bayesfish("advise", "stock.csv", "--lengths", "lengths.csv", *terms, "--out", "out").stdout
    row = pd.read_csv(tmp_path / "out/advice.csv").iloc[0]
    assert (row["option"], row["catch"], row["landings"]) == (
        "rfb",
        pytest.approx(816.1, abs=0.1),
        pytest.approx(652.9, abs=0.1),
    )
    assert "at most 816.1" in screen and "816.1" in (tmp_path / "out/advice.html").read_text(encoding="utf-8")
    assert "needs lengths" in bayesfish("advise", "stock.csv", "--rule", "rfb", "--out", "other", code=2).stderr
    assert not (tmp_path / "other").exists()
