"""Changing productivity and catchability in the default model."""

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.families.biomass.statespace.changes import cautions
from bayesfish.inference.workings import workings_of
from tests.families.biomass.spict.simulated import K, R, records

OPEN = bf.LogNormal(median=1, log_sd=0.7)
PRIORS = {
    "initial_depletion": bf.LogNormal(median=0.85, log_sd=0.15),
    "process_sd": bf.LogNormal(median=0.05, log_sd=0.3),
    # This stock's F reaches 0.45. The default prior against that widens the change's log-sd from 0.37 to 0.48.
    "heavy_fishing": bf.LogFlat(),
    "productivity_change[2018]": OPEN,
    "catchability_change[survey_spring 2005]": OPEN,
}


@pytest.fixture(scope="module")
def fit():
    """Productivity falls by half in 2018, and one survey's catchability doubles in 2005."""
    table = records(1, years=40, productivity=lambda time: 0.5 if time >= 2018 else 1)
    table.loc[(table["series"] == "survey_spring") & (table["time"] > 2005), "value"] *= 2
    return bf.ProductionModel(priors=PRIORS).fit(bf.read_fishery(table), random_seed=1, draws=800)


@pytest.mark.xdist_group("changes")
@pytest.mark.slow
def test_both_changes_are_found_and_advice_takes_the_present(fit):
    draws = fit.quantities()
    draws["ratio of the present q"] = draws["q[survey_spring]"] / draws["q[survey_autumn]"]
    truth = {
        "productivity_change[2018]": 0.5,
        "catchability_change[survey_spring 2005]": 2,
        "msy": R * K / 8,
        "ratio of the present q": 1,
    }
    for name, value in truth.items():
        spread = np.log(draws[name]).std()
        assert spread < 0.45, name
        assert abs(np.log(value / np.median(draws[name]))) < 3.5 * spread, name
    yearly = fit.pooled("yearly_msy")
    assert yearly[:, -1] == pytest.approx(fit.pooled("msy"))
    assert yearly[:, -1] / yearly[:, 0] == pytest.approx(draws["productivity_change[2018]"].ravel())
    assert "use the present productivity" in " ".join(workings_of(fit.model).remarks(fit))
    assert "productivity" in bf.plots.figures(fit)


@pytest.mark.xdist_group("changes")
@pytest.mark.slow
def test_the_checks_see_no_trace_of_them(fit):
    ahead = bf.check(fit, peels=0).predictions.query("kind == 'one_step'")["standardised"].dropna()
    assert (ahead.mean(), ahead.std()) == pytest.approx((0, 1), abs=0.35)


def test_a_peel_carries_its_own_present_on_through_the_later_changes():
    model = bf.ProductionModel(priors=PRIORS | {"productivity_sd": bf.Fixed(value=0.1)})
    whole = bf.read_fishery(records(1))
    peel, part = workings_of(model).until(whole, 2006)
    early = workings_of(peel).prepare(part)
    rng = np.random.default_rng(0)
    values = early.values(np.array([[early.start(rng) for _ in range(2000)]]))
    draws = workings_of(peel).posterior(early, part, values, rng)
    changes = workings_of(model).prepare(whole).structure.changes
    carried = changes.carried_on(draws, rng)
    productivity = changes.relative_productivity(*carried, np)
    assert productivity[:, :12] == pytest.approx((draws["yearly_msy"] / draws["msy"]).to_numpy()[0])
    assert np.log(productivity[:, 12]).std() == pytest.approx(0.1, rel=0.1)
    assert np.log(productivity[:, 23] / productivity[:, 22]).std() == pytest.approx(0.7, rel=0.1)
    earlier = (changes.timeline.indices == "survey_spring") & (changes.timeline.observed_at < 2005)
    expected = -np.log(draws["catchability_change"].to_numpy()[0]) * earlier
    assert changes.log_catchability(*carried, np) == pytest.approx(expected)


def test_a_change_that_no_other_index_can_tell_is_warned_of():
    model = bf.ProductionModel(priors={"catchability_drift_sd[survey_spring]": bf.Fixed(value=0.05)})
    data = bf.read_fishery(records(1))
    both, alone = (
        cautions(workings_of(model).prepare(each).structure.changes) for each in (data, data.without("survey_autumn"))
    )
    assert both == []
    assert "No index of constant catchability" in alone[0]
