"""New dynamics, written here outside the package, get everything that ours do."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf

pytestmark = [pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning"), pytest.mark.xdist_group("own")]


@dataclass(frozen=True, kw_only=True)
class Wasteful(bf.Dynamics):
    """A yearly step in which only a share of the fish that are killed is landed."""

    name = "wasteful"
    priors = {"efficiency": bf.LogNormal(median=1, log_sd=0.05)}  # noqa: RUF012

    efficiency: float

    def under_rate(self, log_depletion, rate):
        depletion = self.xp.exp(log_depletion)
        return self.under_catch(log_depletion, rate * depletion)

    def under_catch(self, log_depletion, removal):
        depletion = self.xp.exp(log_depletion)
        production = depletion * self.growth(log_depletion)
        return bf.Step(depletion + production - removal / self.efficiency, depletion, removal)


class OwnFamily(bf.ProductionModel):
    family = "own_family"


def wasteful_stock():
    rng, depletion, rows = np.random.default_rng(0), 1.0, []
    for year, rate in enumerate(np.interp(range(30), [0, 14, 20, 29], [0.02, 0.17, 0.04, 0.07]), start=1991):
        rate *= rng.lognormal(0, 0.1)
        rows.append([year, 1000 * rate * depletion, depletion * rng.lognormal(0, 0.05)])
        depletion = (depletion + 0.4 * depletion * (1 - depletion) - rate * depletion / 0.5) * rng.lognormal(0, 0.03)
    return bf.read_fishery(pd.DataFrame(rows, columns=["year", "catch", "cpue"]))


@pytest.fixture(scope="module")
def fit():
    model = OwnFamily(dynamics=Wasteful, priors={"efficiency": bf.LogNormal(median=0.5, log_sd=0.02)}, name="own")
    return model.fit(wasteful_stock(), draws=600, chains=2, random_seed=1)


@pytest.mark.slow
def test_it_is_fitted_by_its_own_equations(fit):
    summary = fit.summary()
    assert summary.loc["efficiency", "median"] == pytest.approx(0.5, rel=0.03)
    # Under our yearly step, K would come out at half of this.
    assert summary.loc["K", "classical"] == pytest.approx(1000, rel=0.3)
    assert summary.loc["K", "lower"] / 1.2 < 1000 < summary.loc["K", "upper"] * 1.2


@pytest.mark.slow
def test_it_is_projected_by_its_own_equations(fit):
    known = fit.classical()["estimate"]
    risk = bf.project(fit, catch=30, years=2).risk
    first, second = risk["classical_biomass"]
    assert second == pytest.approx(first + known["r"] * first * (1 - first / known["K"]) - 30 / 0.5)


@pytest.mark.slow
def test_it_gets_every_check_figure_and_report(fit, stock_fit, stock_checks, tmp_path):
    fit.save(tmp_path / "own.nc")
    loaded = bf.load(tmp_path / "own.nc")
    assert loaded.model == fit.model
    checks = bf.check(loaded, peels=2)
    assert set(checks.tables()) == set(stock_checks.tables()) - {"conflicts"}
    assert set(bf.plots.figures(loaded)) == set(bf.plots.figures(stock_fit))
    bf.write_report([loaded], tmp_path / "report.html", peels=2)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Kobe plot", "Mohn", "Catch options", "efficiency"))


def test_a_class_that_breaks_the_rules_is_told_how():
    class Nameless(Wasteful):
        pass

    with pytest.raises(bf.InputError, match="name of their own"):
        bf.ProductionModel(dynamics=Nameless)
