"""The compiled density, under every option, against the equations written out with SciPy."""

import numpy as np
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.families.biomass.production.draws import quantities
from bayesfish.inference.sampler import cache
from bayesfish.inference.sampler.native import machine
from bayesfish.inference.workings import workings_of
from tests.stocks import simulated_table, surplus, yearly_model

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")

LOG_DENSITIES = {
    bf.LogNormal: lambda p, x: stats.lognorm.logpdf(x, p.log_sd, scale=p.median),
    bf.Normal: lambda p, x: stats.norm.logpdf(x, p.mean, p.sd),
    bf.HalfNormal: lambda p, x: stats.halfnorm.logpdf(x, scale=p.sd),
    bf.Beta: lambda p, x: stats.beta.logpdf(x, p.alpha, p.beta),
    bf.InverseGammaVariance: lambda p, x: stats.invgamma.logpdf(x**2, p.shape, scale=p.scale) + np.log(x),
    bf.LogFlat: lambda p, x: -np.log(x),
    bf.Flat: lambda p, x: 0,
    bf.Uniform: lambda p, x: 0,
    bf.Fixed: lambda p, x: 0,
}
MODELS = {
    "schaefer": yearly_model("schaefer"),
    "pella_tomlinson": yearly_model("pella_tomlinson"),
    "jabba": bf.read_model("jabba"),
    "options": yearly_model(
        "fox", shared_q="all", timing={"survey": 0.4}, catch_log_sd=0.1, low_stock_limit=0.5, default_se=0.2
    ),
    "priors": yearly_model(
        "pella_tomlinson",
        shared_observation_sd=[["survey", "cpue"]],
        priors={
            "r": bf.Normal(mean=0.3, sd=0.2, upper=0.6),
            "K": bf.Uniform(lower=2000, upper=9000),
            "shape": bf.LogFlat(lower=0.5, upper=3),
            "initial_depletion": bf.Beta(mean=0.8, sd=0.1),
            "process_sd": bf.HalfNormal(sd=0.1),
            "q[survey]": bf.Beta(alpha=3, beta=5),
            "depletion[1990]": bf.Uniform(lower=0.4, upper=0.7),
            "b_over_b_msy": bf.LogNormal(median=1.2, cv=0.2, lower=1),
            "harvest_over_harvest_msy[1985]": bf.LogNormal(median=0.5, cv=0.3),
        },
    ),
    "fixed": yearly_model(
        "schaefer",
        priors={
            "K": bf.Fixed(value=6000),
            "initial_depletion": bf.Fixed(value=1),
            "process_sd": bf.Fixed(value=0.06),
            "observation_sd[cpue]": bf.Fixed(value=0.2),
            "q[survey]": bf.Fixed(value=0.3),
        },
    ),
}


@pytest.fixture(scope="module")
def data():
    return bf.read_fishery(simulated_table()[:24].assign(survey_se=0.07))


def written_out(model, data, v, following_biomass):
    """The log density of the free quantities, the log states and the log catches, up to a constant."""
    options, total = workings_of(model).options, 0.0
    for name, prior in workings_of(model).priors_in_use(data).items():
        quantity, _, label = name.rstrip("]").partition("[")
        if quantity in ("q", "observation_sd"):
            continue
        if quantity in ("depletion", "b_over_b_msy", "harvest_over_harvest_msy"):
            value = v[f"yearly_{quantity}"][int(label or data.years[-1]) - data.years[0]]
            total += np.log(value)
        else:
            value = v[quantity] / (data.catch.max() if prior.times else 1)
        assert (prior.lower or 0) <= value <= (prior.upper or np.inf)
        total += LOG_DENSITIES[type(prior)](prior, value)
    for quantity, shared in (("q", options.shared_q), ("observation_sd", options.shared_observation_sd)):
        assert not shared or v[quantity][0] == v[quantity][1]
        for name, value in zip(data.index_names[: 1 if shared else 2], v[quantity], strict=False):
            prior = model.priors.get(f"{quantity}[{name}]", model.priors[quantity])
            total += LOG_DENSITIES[type(prior)](prior, value)

    catch = v.get("catch", data.catch)
    if options.catch_log_sd:
        total += stats.norm.logpdf(np.log(catch), np.log(data.catch), options.catch_log_sd).sum()
    biomass = np.append(v["biomass"], following_biomass)
    depletion = biomass / v["K"]
    growth = surplus(depletion[:-1], v["r"], float(v["shape"]))
    if options.low_stock_limit:
        growth *= np.minimum(depletion[:-1] / options.low_stock_limit, 1)
    medians = [v["initial_depletion"], *(depletion[:-1] + growth - catch[: len(growth)] / v["K"])]
    total += stats.norm.logpdf(np.log(depletion), np.log(medians), v["process_sd"]).sum()
    if options.soft_depletion_bounds:
        total -= 500 * np.sum(np.log(depletion / np.clip(depletion, *options.soft_depletion_bounds)) ** 2)
    for year, i in np.argwhere(np.isfinite(data.index)):
        timing = options.timing.get(data.index_names[i], 0) if options.timing else 0
        seen = biomass[year] ** (1 - timing) * biomass[year + 1] ** timing if timing else biomass[year]
        sd = np.hypot(v["observation_sd"][i], 0.07 if i else options.default_se)
        total += stats.norm.logpdf(np.log(data.index[year, i]), np.log(v["q"][i] * seen), sd)
    return total


def differences(function, position, step=1e-6):
    return np.array([function(position + h) - function(position - h) for h in step * np.eye(len(position))]) / (
        2 * step
    )


@pytest.mark.parametrize("name", MODELS)
def test_the_sampler_sees_the_stated_model(name, data):
    model = MODELS[name]
    target = workings_of(model).prepare(data)
    code, packed = machine.load(cache._compile(target)), machine.pack(target.inputs.values())
    rng = np.random.default_rng(0)

    def variables(position):
        return np.hstack(list(target.values(position).values()))

    gaps = []
    for _ in range(4):
        position = target.start(rng)
        position += rng.normal(0, 0.1, len(position))
        values = target.values(position)
        history = target.structure.history(values, target.inputs, np)
        v = {name: np.asarray(value) for name, (_, value) in quantities(target, data, values, history).items()}
        following = v["K"] * np.exp(values["log_depletion"][len(data.catch) :])
        log_jacobian = np.linalg.slogdet(differences(variables, position))[1]
        density, gradient = code.evaluate(position, packed)
        gaps.append(density - written_out(model, data, v, following) - log_jacobian)
        assert gradient == pytest.approx(
            differences(lambda x: code.evaluate(x, packed)[0], position), rel=1e-4, abs=1e-3
        )
    # What is left is the smooth floor, which moves a median by about a millionth of itself.
    assert np.ptp(gaps) < 1e-3
