"""Against SPiCT 1.3.9. benchmarks/against_spict.py runs the posterior of every case."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.families.biomass.spict.classical import Laplace
from bayesfish.families.biomass.spict.equations import Paths
from bayesfish.families.biomass.spict.layout import lay_out
from bayesfish.families.biomass.spict.structure import likelihood_of
from bayesfish.families.biomass.spict.target import make_target
from bayesfish.inference.workings import workings_of
from tests.families.biomass.spict import cases

pytestmark = pytest.mark.skipif(not cases.FOLDER.is_dir(), reason="BAYESFISH_PEERS does not name the peers' folder")


def values_at(target, given):
    """The model's variables, from SPiCT's parameters by our names."""
    given = given | {"productivity_change_0": given.get("r_regime2", 1) / given["r"]}
    given |= {"productivity_effect": np.log(given.get("exp_mu", 1))}
    given |= {"season": np.array([given.get(f"season[quarter {quarter}]") for quarter in (1, 2, 3)])}
    for place, index in enumerate(target.layout.data.index_names):
        given |= {f"{name}_{place}": given[f"{name}[{index}]"] for name in ("q", "observation_sd")}
    return {each.variable: np.asarray(given[each.name]) for each in target.structure.parameters if not each.fixed}


def log_prior_of_logs(target, values):
    """A prior that is flat in SPiCT adds nothing."""
    estimated = [each for each in target.structure.parameters if not each.fixed]
    flat = [each for each in estimated if each.prior == cases.WIDE and not each.name.startswith("q")]
    return sum(
        np.sum(each.prior.log_density(values[each.variable]) + (np.log(values[each.variable]) if each.positive else 0))
        for each in estimated
        if each not in flat
    )


@pytest.mark.parametrize("case", cases.CASES)
def test_the_joint_density_is_spicts(case):
    model = cases.model_of(case, steps_per_year=16)
    layout = lay_out(cases.data_of(case), workings_of(model).options, cases.rows_of("cases", case)["grid_end"].item())
    target = make_target(layout, model.priors)
    states = pd.read_csv(cases.FOLDER / "states" / f"{case}.csv")
    assert layout.times == pytest.approx(states["time"])
    given = {cases.NAMES.get(row.name, row.name): row.value for row in cases.rows_of("density", case).itertuples()}
    paths = Paths(states["log_B"].to_numpy() - np.log(given["K"]), states["log_G"].to_numpy())
    given |= {"initial_depletion": np.exp(paths.biomass[0]), "initial_fishing_mortality": np.exp(paths.fishing[0])}
    values = values_at(target, given)
    density = log_prior_of_logs(target, values)
    if case == "gradual":
        first_sd, lasting, sd = target.structure.changes.drift(values, target.inputs, np)
        drift = states.iloc[:, 3].to_numpy()
        values["productivity_shock"] = np.append(drift[0] / first_sd, (drift[1:] - lasting * drift[:-1]) / sd)
        density += (
            stats.norm.logpdf(values["productivity_shock"]).sum()
            - np.log(first_sd[0])
            - (len(drift) - 1) * np.log(sd[0])
        )
    equations = target.structure.equations(values, target.inputs, np)
    shocks = equations.shocks(paths)
    density += sum(
        (stats.norm.logpdf(each) - np.log(sd)).sum() for each, sd in zip(shocks, equations.step_sds, strict=True)
    )
    again = target.structure.paths(
        equations, values | {"process_error": shocks.biomass, "fishing_error": shocks.fishing}
    )
    observed = layout.rows["value"].to_numpy()
    density += (likelihood_of(equations, again, layout.units).log_density(observed) + np.log(observed)).sum()
    assert -density == pytest.approx(given["joint_negative_log_density"], abs=1e-3)


@pytest.mark.parametrize("case", ["hake", "cuckoo_ray", "gradual", "gradual_covariate", "effort", "outliers"])
def test_the_laplace_fit_has_spicts_objective(case):
    laplace = Laplace(workings_of(cases.model_of(case, steps_per_year=16)).prepare(cases.data_of(case)))
    with np.errstate(all="ignore"):
        point, _ = laplace.best()
    assert laplace.cost(point) == pytest.approx(cases.rows_of("cases", case)["laplace_objective"].item(), abs=1e-3)


@pytest.mark.parametrize("case", ["albacore", "seasonal", "regime"])
def test_the_classical_estimates_are_spicts(case):
    """Ours of biomass are a sixteenth of a year later."""
    ours = cases.model_of(case, steps_per_year=16).classical(cases.data_of(case))
    theirs = cases.expected("estimates", case).dropna(subset="lower")
    both = theirs.index.intersection(ours.index)
    columns = ["estimate", "lower", "upper"]
    assert len(both) > 15
    assert ours.loc[both, columns].to_numpy() == pytest.approx(theirs.loc[both, columns].to_numpy(), rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("case", ["albacore", "regime", "effort"])
def test_the_posterior_and_the_advice_are_the_references(case):
    fit = cases.model_of(case).fit(cases.data_of(case), random_seed=1)
    gaps = cases.gaps(fit, case).abs()
    assert fit.converged
    assert len(gaps) > 15
    assert gaps["median"].max() < 0.25
    assert gaps[["lower", "upper"]].max(axis=None) < (1 if case in cases.LONG_TAILED else 0.5)
    advice = cases.rows_of("posterior", case).set_index("quantity")["median"]["advice"]
    assert cases.advice_of(fit, case) == pytest.approx(advice, rel=0.05)


@pytest.mark.parametrize("case", ["blonde_ray", "cuckoo_ray", "albacore", "hake"])
def test_the_classical_advice_is_spicts_percentile(case):
    from bayesfish.assessment.catch_options import Terms, catch_options

    fit = cases.model_of(case, steps_per_year=16).fit(cases.data_of(case), draws=10, tune=10, retries=0, random_seed=1)
    has_gap = cases.rows_of("cases", case)["advice_start"].item() > fit.data.catch_years[-1] + 1
    ours = catch_options(fit, Terms(interim_catch=None if has_gap else []))["classical_catch"].iloc[0]
    assert ours == pytest.approx(cases.rows_of("estimates", case).set_index("quantity")["estimate"]["advice"], rel=0.02)


@pytest.mark.parametrize(("stock", "r"), [("blonde_ray", 0.22), ("cuckoo_ray", 0.41)])
def test_spict_vague_gives_the_advice_of_the_ray_benchmarks(stock, r):
    from bayesfish.assessment.catch_options import Terms, catch_options

    case = f"{stock}_official"
    priors = {"r": bf.LogNormal(median=r, log_sd=0.5), "sdb": bf.LogNormal(median=0.15, log_sd=0.5)}
    with pytest.warns(bf.BayesfishWarning, match="alpha and beta are off"):
        model = bf.read_model("spict_vague", priors=priors | {"n": bf.Fixed(value=2)})
    fit = model.fit(cases.data_of(case), draws=10, tune=10, retries=0, random_seed=1)
    official = cases.rows_of("estimates", case).set_index("quantity")["estimate"]["advice"]
    assert catch_options(fit, Terms())["classical_catch"].iloc[0] == pytest.approx(official, rel=0.03)


def test_spict_vague_gives_the_estimates_of_spicts_defaults():
    ours = bf.read_model("spict_vague").classical(cases.data_of("albacore_default"))["estimate"]
    theirs = cases.expected("estimates", "albacore_default")["estimate"]
    names = ["deterministic_msy", "K", "shape", "process_sd", "fishing_sd", "catch_sd", "observation_sd[index1]"]
    assert ours[names].to_dict() == pytest.approx(theirs[names].to_dict(), rel=0.03)
