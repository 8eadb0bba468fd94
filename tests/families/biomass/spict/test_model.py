import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.families.biomass.spict.diffusion import Diffusion
from bayesfish.families.biomass.spict.structure import likelihood_of
from bayesfish.inference.sampler.cache import compiled
from bayesfish.inference.sampler.native.machine import pack
from bayesfish.inference.workings import workings_of
from tests.families.biomass.spict.simulated import PRIORS, SEASON, K, Q, R, records

MODEL = bf.SpictModel(priors=PRIORS, steps_per_year=8)


@pytest.fixture(scope="module")
def table():
    """Yearly and then quarterly catches, with one year missing."""
    whole = records(3, years=22, quarterly_from=2005)
    return whole[(whole["series"] != "catch") | (whole["time"] != 2000)]


@pytest.fixture(scope="module")
def fit(table):
    return MODEL.fit(bf.read_fishery(table, missing_catch="estimate"), random_seed=1, draws=600)


def target_of(model, table, **options):
    return workings_of(model).prepare(bf.read_fishery(table, **options))


@pytest.mark.xdist_group("spict")
def test_a_seasonal_stock_with_a_gap_is_recovered(fit, table):
    missing = records(3, years=22, quarterly_from=2005).query("series == 'catch' and time == 2000")["value"].item()
    truth = {"K": K, "r": R, "q[survey_spring]": Q["survey_spring"], "present_biomass": table.attrs["last_biomass"]}
    draws = fit.quantities()
    assert fit.converged
    for name, value in (truth | {"estimated_catch[2000]": missing}).items():
        assert abs(np.log(value / np.median(draws[name]))) < 3.5 * np.log(draws[name]).std(), name
    pattern = fit.tables()["seasons"]["median"].to_numpy().reshape(4, -1).mean(axis=1)
    assert pattern == pytest.approx(SEASON, rel=0.15)


@pytest.mark.xdist_group("spict")
def test_a_projected_year_is_that_of_the_fine_steps(fit):
    """Each draw is run for a year at its F_MSY, step by step, as the model has it."""
    rng = np.random.default_rng(0)
    r, capacity, sd, rate = map(fit.pooled, ("r", "K", "process_sd", "harvest_msy"))
    biomass = fit.pooled("present_biomass")
    catch = 0
    for season in np.repeat(fit.tables()["seasons"]["median"], 8):
        catch += rate * season * biomass / 64
        biomass = biomass * np.exp(
            (r * (1 - biomass / capacity) - rate * season - sd**2 / 2) / 64 + rng.normal(0, sd / 8)
        )
    row = bf.project(fit, rule=bf.HockeyStick(trigger=0.01, limit=0), years=1).risk.iloc[0]
    assert (row["catch_median"], row["biomass_median"]) == pytest.approx(
        (np.median(catch), np.median(biomass)), rel=0.02
    )


@pytest.mark.slow
@pytest.mark.xdist_group("spict")
def test_it_is_saved_checked_evaluated_and_reported(fit, tmp_path):
    fit.save(tmp_path / "spict.nc")
    loaded = bf.load(tmp_path / "spict.nc")
    assert loaded.model == fit.model
    checks = bf.check(loaded, peels=1)
    ahead = checks.predictions.query("kind == 'one_step'")["standardised"].dropna()
    assert (ahead.mean(), ahead.std()) == pytest.approx((0, 1), abs=0.35)
    assert set(checks.hindcasts["series"]) == {"survey_spring", "survey_autumn"}
    assert np.abs(np.log(checks.hindcasts["median"] / checks.hindcasts["observed"])).max() < 0.5
    loop = bf.evaluate(loaded, rule="ices", years=5, interval=2, replicates=2, workers=1).performance.iloc[0]
    assert (loop["refits"], loop["failed_refits"]) == (2, 0)
    bf.write_report([loaded], tmp_path / "report.html", refits=False)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Catch options", "spread over the year", "Laplace fit", "4 seasons"))


@pytest.mark.slow
def test_the_sampler_sees_the_stated_model():
    """With every part at once, its density is the joint density times the map's Jacobian, found here numerically."""
    table = records(1, years=7, quarterly_from=2000)
    warmth = pd.DataFrame({"series": "warmth", "time": 1995.5 + np.arange(7), "length": 0.0, "sd_factor": 1.0})
    table = pd.concat([table, warmth.assign(value=[3.0, 5, 4, 6, 5, 8, 7])])
    wide = bf.LogNormal(median=1, log_sd=0.3)
    changes = {"productivity_change[1998]": wide, "catchability_change[survey_spring 1999]": wide}
    changes |= dict.fromkeys(
        ["productivity_sd", "catchability_drift_sd[survey_autumn]"], bf.LogNormal(median=0.1, log_sd=0.3)
    )
    model = bf.SpictModel(
        priors=changes | {"shape": bf.LogNormal(median=2, log_sd=0.2)}, steps_per_year=8, robust=["index"]
    )
    target = target_of(model, table, columns={"covariate": "warmth"})
    structure = target.structure
    free = [each for each in structure.parameters if not each.fixed]

    def variables(positions):
        values = target.values(positions)
        return np.column_stack([values[name] for name in (*(each.variable for each in free), *structure.latent)])

    def joint(position):
        values = target.values(position)
        equations = structure.equations(values, target.inputs, np)
        density = likelihood_of(equations, structure.paths(equations, values)).log_density(
            np.exp(target.inputs["observed"])
        )
        priors = [each.prior.log_density(values[each.variable]) for each in free if each.prior.is_proper()]
        steps = 1e-5 * np.eye(len(position))
        slopes = (variables(position + steps) - variables(position - steps)) / 2e-5
        shocks = [stats.norm.logpdf(values[name]) for name in structure.latent]
        return (
            np.hstack([density, *priors, *shocks, -np.log(values["q_relative"])]).sum() + np.linalg.slogdet(slopes)[1]
        )

    rng = np.random.default_rng(0)
    starts = [target.start(rng) for _ in range(3)]
    positions = [each + rng.normal(0, 0.3, len(each)) for each in starts]
    gaps = [compiled(target).evaluate(each, pack(target.inputs.values()))[0] - joint(each) for each in positions]
    assert np.ptp(gaps) < 1e-4


def test_the_built_model_has_the_density_of_the_manuals_equations():
    """They are written out here as a plain loop over the steps, in the units of the data."""
    from pymc.model.transform.conditioning import remove_value_transforms

    catch = np.array([50.0, 70, 90, 110, 100, 80, 75, 60])
    index = np.array([9.0, 8.5, 7, 6.5, 5, 5.5, 5, 6])
    r, capacity, q, shape, step = 0.5, 900.0, 0.01, 1.5, 1 / 4
    known = {"r": r, "K": capacity, "q": q, "shape": shape, "initial_depletion": 0.9, "initial_fishing_mortality": 0.07}
    known |= {"process_sd": 0.1, "fishing_sd": 0.2, "catch_sd": 0.15, "observation_sd": 0.25}
    priors = {name: bf.Fixed(value=value) for name, value in known.items()}
    model = bf.SpictModel(priors=priors, steps_per_year=4, timing=0.5)
    built = model.build(bf.read_fishery(pd.DataFrame({"year": range(2001, 2009), "catch": catch, "survey": index})))

    def by_hand(shocks):
        biomass, fishing = [0.9 * capacity], [0.07]
        for of_stock, of_fishing in shocks.T:
            growth = r * (1 - (biomass[-1] / capacity) ** (shape - 1)) / (shape - 1)
            biomass.append(
                biomass[-1] * np.exp((growth - fishing[-1] - 0.1**2 / 2) * step + 0.1 * step**0.5 * of_stock)
            )
            fishing.append(fishing[-1] * np.exp(0.2 * step**0.5 * of_fishing))
        caught = (np.multiply(biomass, fishing) * step)[:32].reshape(8, 4).sum(axis=1)
        seen = q * np.array(biomass[2:32:4])
        terms = stats.norm.logpdf(np.log(catch / caught), 0, 0.15), stats.norm.logpdf(np.log(index / seen), 0, 0.25)
        return np.sum(terms) + stats.norm.logpdf(shocks).sum()

    density = remove_value_transforms(built).compile_logp(mode="FAST_COMPILE")
    draws = np.random.default_rng(0).normal(size=(4, 2, len(built.coords["step"])))
    gaps = [density({"process_error": each[0], "fishing_error": each[1]}) - by_hand(each) for each in draws]
    assert np.ptp(gaps) < 1e-6


def test_units_and_row_order_only_rescale_the_classical_estimate():
    table = records(2, years=15)
    other = table.assign(value=table["value"] * np.where(table["series"] == "catch", 1000, 7)).sample(
        frac=1, random_state=0
    )
    first, second = (
        bf.SpictModel(steps_per_year=2).classical(bf.read_fishery(each))["estimate"] for each in (table, other)
    )
    ratios = (second / first)[["msy", "b_over_b_msy", "q[survey_spring]"]]
    assert ratios.to_numpy() == pytest.approx([1000, 1, 0.007], rel=1e-3)


@pytest.mark.parametrize(("length", "steps", "seasons"), [(1, 8, 1), (0.5, 16, 2), (0.25, 16, 4), (1 / 12, 24, 4)])
def test_the_grid_suits_the_intervals_and_each_catch_covers_its_own(length, steps, seasons):
    times = np.round(2000 + np.arange(round(8 / length)) * length, 4)
    catches = pd.DataFrame({"series": "catch", "time": times, "length": round(length, 4), "value": 10.0})
    survey = pd.DataFrame(
        {"series": "survey", "time": 2000.3 + np.arange(8), "length": 0.0, "value": np.arange(1.0, 9)}
    )
    layout = target_of(bf.SpictModel(), pd.concat([catches, survey]).assign(sd_factor=1.0)).layout
    assert (layout.steps_per_year, layout.seasons) == (steps, seasons)
    covered = layout.terms.groupby("observation")["weight"].sum()[: len(times)]
    assert covered.to_numpy() == pytest.approx(length)


def test_the_stochastic_reference_points_are_near_those_of_the_diffusion():
    """For the logistic diffusion, the best F is r/2 - v/4, and its yield MSY (1 - v/2r)^2."""
    stock = Diffusion(r=np.array(0.1), shape=np.array(2.0), variance=0.002)
    assert stock.harvest_msy == pytest.approx(0.05 - 0.002 / 4, rel=1e-3)
    assert stock.removal_msy == pytest.approx(0.025 * (1 - 0.01) ** 2, rel=1e-3)
    assert Diffusion(r=np.array(0.1), shape=np.array(0.8), variance=0.1).harvest_msy == 0.1 / 0.8


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"seasons": 4}, "cannot show 4 seasons"),
        ({"robust": "index"}, "must list kinds"),
        ({"priors": {"season": bf.Fixed(value=1)}}, "no seasons"),
        ({"priors": {"outlier_share": bf.Fixed(value=0.1)}}, "no errors are robust"),
        ({"priors": {"K": bf.LogNormal(median=2, log_sd=0.1)}}, "units of the catch"),
        ({"priors": {"r": bf.LogFlat()}}, "improper"),
        ({"priors": {"productivity_change[1900]": bf.Fixed(value=2)}}, "the data start in 1995"),
        ({"priors": {"productivity_change[2030]": bf.Fixed(value=2)}}, "the catches end in 2002"),
        ({"priors": {"productivity_change": bf.Fixed(value=2)}}, r"productivity_change\[2010\]"),
        ({"priors": {"productivity_effect": bf.Fixed(value=2)}}, "no covariate"),
        ({"priors": {"catchability_drift_sd[winter]": bf.Fixed(value=0.1)}}, "unknown index"),
    ],
)
def test_what_cannot_be_is_refused(arguments, message):
    with pytest.raises(bf.InputError, match=message):
        target_of(bf.SpictModel(**arguments), records(1, years=8))


def test_a_zero_catch_is_neither_dropped_nor_fitted():
    table = pd.DataFrame({"year": range(2000, 2008), "catch": [5, 6, 0, 7, 8, 6, 5, 4], "survey": np.linspace(9, 5, 8)})
    with pytest.raises(bf.InputError, match="the catch is zero in 2002"):
        target_of(bf.SpictModel(), table)


def test_a_peel_to_before_the_seasons_keeps_the_grid():
    data = bf.read_fishery(records(1, years=14, quarterly_from=2005))
    model, early = workings_of(bf.SpictModel(seasons=4, priors={"season": PRIORS["r"]})).until(data, 2003)
    layout = workings_of(model).prepare(early).layout
    assert (layout.steps_per_year, layout.seasons) == (16, 1)
