"""For every entry of the catalogue, `fit` samples the density of `build`, and does so by the compiled route."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.data import catalogue
from bayesfish.data.examples import DESCRIPTIONS
from bayesfish.inference.sampler import cache
from bayesfish.inference.sampler.native import machine
from bayesfish.inference.workings import workings_of
from tests.families.lengths.simulated import PRIORS

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
# Invented, for the methods that no bundled table suits.
TABLES = [
    pd.DataFrame({"age": range(6), "count": [90, 52, 30, 14, 9, 4]}),
    pd.DataFrame({"length": [27.0, 30.0, 33.0], "count": [50, 30, 20]}),
]
GROWTH = {"L_inf": bf.LogNormal(median=45, log_sd=0.05), "k": bf.LogNormal(median=0.3, log_sd=0.1)}
REQUIRED_PRIORS = {
    "lbspr": PRIORS,
    "length_based": PRIORS,
    "mean_length": GROWTH | {"length_at_capture": bf.Fixed(value=24)},
    "length_at_capture": GROWTH | {"total_mortality": bf.Fixed(value=0.7)},
}


def data_for(model):
    """The first bundled table that the model takes."""
    if model.name == "shrinking_range":
        return bf.read_fishery(bf.example("yellowfin"), columns={"area": "area"}).until(1984)
    if model.family == "lengths":
        return bf.read_lengths(bf.example("simulated_lengths"), catches=bf.example("simulated_catches")).until(2010)
    if model.family == "age_structured":
        return bf.read_ages(bf.example("simulated_ages"), fbar="3-6").until(2004)
    reader = getattr(bf, workings_of(model).reader)
    for source in ("yellowfin", *DESCRIPTIONS, *TABLES):
        try:
            data = reader(bf.example(source) if isinstance(source, str) else source)
            workings_of(model).prepare(data)
        except bf.InputError:
            continue
        return data
    raise AssertionError(f"no table suits {model.name}")


@pytest.mark.parametrize("name", catalogue.entries())
def test_the_compiled_density_is_that_of_the_built_model(name):
    model = bf.read_model(name, priors=REQUIRED_PRIORS.get(name, {}))
    assert_that_the_densities_agree(model, data_for(model), spread=0.05)


def test_so_it_is_for_a_crowded_stock():
    table = pd.read_csv(bf.example("yellowfin")).eval("cpue = catch / effort")[["year", "catch", "cpue"]]
    table.loc[:5, "cpue"] = np.nan
    model = bf.ProductionModel(high_stock_limit=1, priors={"initial_depletion": bf.LogNormal(median=1.5, log_sd=0.5)})
    assert_that_the_densities_agree(model, bf.read_fishery(table), spread=0.4)


def assert_that_the_densities_agree(model, data, spread):
    from pymc.model.transform.conditioning import remove_value_transforms

    target = workings_of(model).prepare(data)
    built = remove_value_transforms(model.build(data))
    # Python's mode cannot add more than 32 terms at once.
    terms = built.compile_logp(mode="FAST_COMPILE", sum=False)

    def of_built(point):
        return sum(np.sum(each) for each in terms(point))

    def variables(positions):
        return {key: each for key, (_, each) in target.free_variables(target.values(positions)).items()}

    def log_jacobian(position):
        steps = 1e-5 * np.eye(len(position))
        above, below = (np.column_stack(list(variables(position + side * steps).values())) for side in (1, -1))
        return np.linalg.slogdet((above - below) / 2e-5)[1]

    rng = np.random.default_rng(0)
    gaps = []
    for _ in range(3):
        start = target.start(rng)
        position = start + rng.normal(0, spread, len(start))
        sampled, _ = cache.compiled(target).evaluate(position, machine.pack(target.inputs.values()))
        gaps.append(sampled - log_jacobian(position) - of_built(variables(position)))
    assert np.isfinite(gaps).all()
    assert np.ptp(gaps) < 1e-4
