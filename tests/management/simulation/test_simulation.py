"""The stocks of Laurec, Fonteneau & Champagnat, against the recomputed numbers of their paper.

laurec_extinction.csv holds the shares of 5,000 runs from an independent program.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from tests.families.recruitment.pairs import simulated_pairs

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ONE, TWO = (bf.read_stock(bf.example(f"laurec_{number}")) for number in (1, 2))
DEPENSATORY = replace(
    ONE, recruitment=replace(ONE.recruitment, curve="depensatory_ricker", alpha=5.42047, beta=0.00887446, delta=0.01)
)
CROWDING = replace(ONE, density_dependence=0.25)
EXPECTED = pd.read_csv(Path(__file__).with_name("laurec_extinction.csv")).groupby(["stock", "scenario"])


@pytest.mark.parametrize(("number", "scenario"), list(EXPECTED.groups))
def test_extinction_risks(number, scenario):
    expected = EXPECTED.get_group((number, scenario))
    stock = DEPENSATORY if "depensation" in scenario else CROWDING if "density" in scenario else (ONE, TWO)[number - 1]
    stock = replace(stock, recruitment=replace(stock.recruitment, sd_is_variance="variance" in scenario))
    noise = next((each for each in ("recruitment", "catchability", "both") if each in scenario), "none")
    risk = bf.simulate(
        stock, effort=expected["effort"], noise=noise, runs=1 if noise == "none" else 5000, random_seed=1
    ).risk
    found = risk.pivot(index="effort", columns="year", values=["p_extinct", "p_ever_extinct"]).loc[
        :, (slice(None), [20, 50])
    ]
    np.testing.assert_allclose(found, expected.iloc[:, 3:], atol=0.03)


@pytest.mark.parametrize(
    ("stock", "expected", "fatal"),
    [(ONE, [0.6803, 450.09, 803.5], [890.9, 812.1]), (TWO, [2.2222, 743.09, 1506.9], [1618.9, 1507.7])],
)
def test_deterministic_results(stock, expected, fatal):
    points = stock.reference_points()["classical"]
    assert points[["min_fecundity_per_recruit", "virgin_spawners", "critical_effort"]].tolist() == pytest.approx(
        expected, rel=1e-3
    )
    simulation = bf.simulate(stock, effort=900, runs=1, noise="none")
    assert [simulation.fatal_effort(year) for year in (20, 50)] == pytest.approx(fatal, rel=1e-3)
    if stock is ONE:
        assert simulation.risk.query("p_extinct == 1")["year"].min() == 19
        assert points["steepness"] == pytest.approx(0.2 * (1.47 * 10.1276) ** 0.8, rel=1e-4)


def test_critical_efforts_with_depensation_and_with_density_dependence():
    points = DEPENSATORY.reference_points()["classical"]
    assert points[["critical_effort", "virgin_spawners"]].tolist() == pytest.approx([803.5, 450.09], rel=1e-3)
    assert CROWDING.reference_points().loc["critical_effort", "classical"] == pytest.approx(491, abs=0.5)


@pytest.mark.parametrize("stock", [ONE, TWO, DEPENSATORY, CROWDING])
def test_the_stock_settles_at_msy_and_at_its_stable_equilibrium(stock):
    points = stock.reference_points()["classical"]
    efforts = points["effort_msy"] * np.array([0.99, 1, 1.01])
    end = bf.simulate(stock, effort=efforts, years=600, runs=1, noise="none").risk.query("year == 600")
    assert end["catch_mean"].argmax() == 1
    assert end.iloc[1][["catch_mean", "spawners_median"]].tolist() == pytest.approx(
        points[["msy", "spawners_msy"]], rel=1e-4
    )
    equilibria = stock.equilibria(efforts[1])
    assert equilibria.iloc[0][["catch", "spawners"]].tolist() == pytest.approx(
        points[["msy", "spawners_msy"]], rel=1e-4
    )
    assert equilibria["stable"].tolist() == ([True, False] if stock in (ONE, TWO) else [True, False, True])


def test_the_catch_is_baranovs_and_stability_is_the_slope_of_the_curve():
    life = bf.LifeHistory(weight=[3], fecundity=[2], natural_mortality=0.5, catchability=0.1)
    for alpha in (3.0, 5.0):
        stock = bf.AgeStructuredStock(
            life_history=life, recruitment=bf.StockRecruitment(curve="ricker", alpha=alpha, beta=0.01)
        )
        row, spawners = stock.equilibria(0).iloc[0], np.log(2 * alpha) / 0.01
        assert row["growth_of_deviations"] == pytest.approx(abs(1 - np.log(2 * alpha)), rel=1e-4)
        assert row["stable"] == (alpha == 3)
        first = bf.simulate(stock, effort=4, years=1, runs=1, noise="none").risk.iloc[0]
        assert first["catch_mean"] == pytest.approx(spawners / 2 * 3 * 0.4 / 0.9 * (1 - np.exp(-0.9)))
        assert stock.equilibria(4).iloc[0][["spawners", "catch"]].tolist() == pytest.approx(
            [spawners, first["catch_mean"]]
        )
        assert stock.reference_points().loc["critical_effort", "classical"] == np.inf


def test_a_critical_effort_is_found_however_weak_the_catchability_of_the_young():
    stock = replace(ONE, life_history=replace(ONE.life_history, catchability=[0, 1e-5, 1e-4, 5e-4, *[1e-3] * 4]))
    critical = stock.reference_points().loc["critical_effort", "classical"]
    end = bf.simulate(stock, effort=[0.9 * critical, 1.1 * critical], years=1000, runs=1, noise="none").risk
    assert end.query("year == 1000")["p_extinct"].tolist() == [0, 1]


def test_older_recruits_are_the_same_as_empty_first_ages():
    life = TWO.life_history
    padded = {
        name: (0, 0, *getattr(life, name)) for name in ("weight", "fecundity", "natural_mortality", "catchability")
    }
    first, second = (
        bf.simulate(replace(TWO, life_history=each), effort=900, runs=200, random_seed=1).risk
        for each in (replace(life, recruitment_age=3), bf.LifeHistory(**padded))
    )
    pd.testing.assert_frame_equal(first, second)


def test_survivors_stay_below_the_deterministic_level():
    for stock, effort in ((ONE, 650), (TWO, 1000)):
        simulation = bf.simulate(stock, effort=effort, random_seed=1)
        end = simulation.risk.iloc[-1]
        assert 0.75 < end["survivors_mean"] / end["classical_spawners"] < 0.95
        assert simulation.histogram["share"].sum() == pytest.approx(1)
        assert simulation.histogram["share"][0] == end["p_extinct"]


def test_a_cut_rebuilds_the_stock_unless_it_is_depensatory():
    schedule = [{"years": 40, "share": 1}, {"years": 160, "effort": 300}]
    plain, depensatory = (
        bf.simulate(replace(stock, schedule=schedule), effort=1100, runs=1, noise="none").risk.set_index("year")
        for stock in (ONE, DEPENSATORY)
    )
    assert plain.loc[[40, 200], "p_extinct"].tolist() == [1, 0]
    assert plain.loc[200, "spawners_median"] == pytest.approx(ONE.equilibria(300)["spawners"][0], rel=1e-3)
    assert plain.loc[200, "p_ever_extinct"] == depensatory.loc[200, "p_extinct"] == 1


def test_correlations_have_their_stated_size():
    life = bf.LifeHistory(weight=[1, 1], fecundity=[1, 0], natural_mortality=0, catchability=1e-6)
    flat = bf.StockRecruitment(curve="beverton_holt", alpha=1e9, beta=1e6, recruitment_sd=0.3, autocorrelation=0.7)
    stock = bf.AgeStructuredStock(life_history=life, recruitment=flat)
    paths = bf.simulate(stock, effort=1, years=1000, runs=20, random_seed=1).paths.query("year > 0")
    logs = np.log(paths.pivot(index="year", columns="run", values="spawners").to_numpy())
    assert (logs.std(), np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1]) == pytest.approx((0.3, 0.7), rel=0.03)

    def spread(correlation):
        # Spawners are this year's recruits and last year's survivors, so the two noises cancel or add.
        both = replace(
            stock,
            life_history=replace(life, fecundity=[1, np.e]),
            recruitment=replace(flat, recruitment_sd=0.01, autocorrelation=0),
        )
        both = replace(both, noise="both", catchability_sd=0.01, noise_correlation=correlation)
        end = bf.simulate(both, effort=1e6, years=3, runs=50_000, random_seed=1).risk.iloc[-1]
        return ((end["spawners_upper"] - end["spawners_lower"]) / 3.92 / 10) ** 2

    assert [spread(each) for each in (-0.5, 0, 0.8)] == pytest.approx([4, 3, 1.4], rel=0.04)


@pytest.mark.parametrize("stock", [ONE, DEPENSATORY, CROWDING])
def test_nothing_overflows_as_a_stock_vanishes(stock):
    risk = bf.simulate(stock, effort=[3000, 1e20], years=1000, runs=50, noise="both", random_seed=1).risk
    assert np.isfinite(risk.drop(columns=risk.filter(like="survivors").columns)).all().all()
    assert (risk.query("year == 1000")["p_extinct"] == 1).all()


@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
def test_a_fit_brings_its_uncertainty(tmp_path):
    life = {"weight": [1, 2, 3], "fecundity": [0, 1, 2], "natural_mortality": 0.3, "catchability": 0.001}
    data = bf.read_recruitment(simulated_pairs(years=15))
    fit = bf.RecruitmentModel(life_history=life).fit(data, random_seed=1)
    fit.save(tmp_path / "fit.nc")
    lines = ["[life_history]", *(f"{key} = {value}" for key, value in life.items()), "[recruitment]", 'fit = "fit.nc"']
    (tmp_path / "stock.toml").write_text("\n".join(lines))
    stock = bf.read_stock(tmp_path / "stock.toml")
    columns = ["median", "lower", "upper", "classical"]
    points = stock.reference_points()
    pd.testing.assert_frame_equal(points[columns], fit.summary().loc[points.index, columns])
    # Without noise, each run ends at the equilibrium of its own draw.
    end = bf.simulate(stock, effort=1000, years=1000, runs=6000, noise="none").risk.iloc[-1]
    alpha = fit.draws["posterior"]["alpha"].to_numpy()
    fished, unfished = (np.log(alpha * (np.exp(-z) + 2 * np.exp(-2 * z))) for z in (1.3, 0.3))
    assert 0.01 < end["p_extinct"] == pytest.approx(np.mean(fished < unfished / 50), abs=0.003)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[0, 24, 40]", "[24, 40]", "life_history: fecundity has 2 values but weight has 3"),
        ("natural_mortality = 1.0", "natural_mortality = -1", "natural_mortality must be at least 0"),
        ("alpha = 0.45", "alpha = 0.01", "dies out even unfished"),
        ("alpha", "alfa", "recruitment: unknown key 'alfa'"),
        ('"ricker"', '"depensatory_ricker"', "delta"),
        ("share = 1 ", "share = 2 ", "no phase with share = 1"),
        ("years = 50", "years = 0", "phase 3: years must be"),
        ("[recruitment]", "[recruitment]\nfit = 'a.nc'", "Remove the other keys"),
        ("catchability_sd", "catchabilty_sd", "Did you mean 'catchability_sd'"),
    ],
)
def test_a_bad_stock_file_is_named_with_its_fault(tmp_path, old, new, message):
    (tmp_path / "stock.toml").write_text(bf.example("laurec_2").read_text().replace(old, new))
    with pytest.raises(bf.InputError, match=rf"stock\.toml.*{message}"):
        bf.read_stock(tmp_path / "stock.toml")


@pytest.mark.parametrize(
    ("options", "message"),
    [({"effort": []}, "empty"), ({"effort": -1}, "at least 0"), ({"effort": 1, "runs": 10**9}, "runs must be")],
)
def test_impossible_settings_are_refused(options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.simulate(ONE, **options)
