"""The translation to machine code, against PyTensor; and its cache."""

import logging
import os
import time

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.inference.sampler import cache, density, engines
from bayesfish.inference.sampler.native import machine
from bayesfish.inference.sampler.native.emitter import Unsupported
from bayesfish.inference.workings import workings_of
from tests.stocks import simulated_table, yearly_model

pytestmark = pytest.mark.filterwarnings("ignore")
QUICK = {"draws": 20, "tune": 20, "random_seed": 1}

EXPRESSIONS = {
    "functions": lambda pt, x, i: pt.expm1(x) * pt.log1p(x**2) - pt.sqrt(abs(x)) / pt.exp(x) + pt.erf(x) * pt.tanh(x),
    "branches": lambda pt, x, i: pt.switch((x > 0) & (x < 1) | pt.eq(x, 7), x, pt.maximum(x**3, pt.clip(x, -0.5, 0.2))),
    "extremes": lambda pt, x, i: pt.softplus(900 * x) + pt.sigmoid(900 * x) + pt.minimum(x, 0.1),
    "slices": lambda pt, x, i: x[1:] * x[:-1] + x[-1] * x[i[0]] + x[2:99].sum() + x[5:2].sum() + x[-99:2].sum(),
    "gathers": lambda pt, x, i: pt.exp(x)[i] * x[i] * x.shape[0],
    "scatters": lambda pt, x, i: (x[i].inc(x[i] ** 2) * x[1:3].set(x[0])) ** 2,
    "quotients": lambda pt, x, i: x / (1 + x**2) + pt.exp(x) / (1 + x**2) - x[0] / x[1] + x / x[1] + (x**2) ** 1.5,
    "reversal": lambda pt, x, i: pt.log(x**2)[::-1] * x,
    "joins": lambda pt, x, i: pt.concatenate([x[:1], x**2, pt.stack([x[1], x.mean()])])[2:-1] * x,
}


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_machine_code_agrees_with_pytensor_at_any_length(name):
    import pytensor
    import pytensor.tensor as pt

    from bayesfish.inference.sampler.native.translation import translate

    x, index = pt.dvector(), pt.lvector()
    total = EXPRESSIONS[name](pt, x, index).sum()
    outputs = [total, pt.grad(total, x)]
    code = machine.load(machine.assemble(translate(x, [index], *outputs)))
    reference = pytensor.function([x, index], outputs, mode="FAST_COMPILE", on_unused_input="ignore")
    rng = np.random.default_rng(0)
    for length in (3, 4, 5, 6, 8, 37, 90_000):  # The last does not fit in the arena.
        position, places = rng.normal(size=length), rng.integers(-length, length, 2 * length)
        found = code.evaluate(position, machine.pack([places]))
        np.testing.assert_allclose(np.hstack(found), np.hstack(reference(position, places)), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("length", range(6))
def test_what_lies_past_the_end_of_a_vector_reaches_no_result(length):
    import pytensor.tensor as pt

    from bayesfish.inference.sampler.native.translation import translate

    x, weights = pt.dvector(), pt.dvector()
    total = (pt.log(weights) / weights * x[0]).sum() + (pt.log(x) / x).sum()  # Not a number wherever these are 0.
    code = machine.load(machine.assemble(translate(x, [weights], total, pt.grad(total, x))))
    given, position = np.arange(2.0, 2 + length), np.arange(1.0, 2 + length)
    slopes = (1 - np.log(position)) / position**2
    slopes[0] += (np.log(given) / given).sum()
    expected = [2 * (np.log(given) / given).sum(), *slopes]
    np.testing.assert_allclose(np.hstack(code.evaluate(position, machine.pack([given]))), expected, rtol=1e-12)


def test_a_wrong_translation_is_caught(stock, monkeypatch):
    from bayesfish.inference.sampler.native import vector_maths

    monkeypatch.setitem(vector_maths.LIBRARY_FUNCTIONS, "Log", "log1p")
    monkeypatch.setitem(vector_maths.LIBRARY_FUNCTIONS, "Log1p", "log")
    with pytest.raises(Unsupported, match="failed its check"):
        cache._compile(workings_of(yearly_model()).prepare(stock))


def compilations(caplog, model, data):
    caplog.clear()
    with caplog.at_level(logging.INFO, "bayesfish"):
        fit = model.fit(data, **QUICK)
    return caplog.text.count("Compiling"), fit


def test_a_structure_is_compiled_once_for_any_stock_and_any_process(stock, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("BAYESFISH_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_loaded", {})
    assert compilations(caplog, yearly_model("schaefer"), stock)[0] == 1
    other = bf.read_fishery(simulated_table(seed=9)[:22].drop(columns="survey"))
    model = yearly_model("fox", priors={"harvest_msy": bf.LogNormal.between(0.1, 0.5)})
    count, shared = compilations(caplog, model, other)
    assert count == 0
    cache._loaded.clear()
    assert compilations(caplog, model, other)[0] == 0

    (stored,) = tmp_path.iterdir()
    stored.write_bytes(stored.read_bytes()[:-9] + b"corrupted")
    cache._loaded.clear()
    count, own = compilations(caplog, model, other)
    assert count == 1
    assert own.draws.identical(shared.draws)


def test_a_cache_that_cannot_be_written_only_costs_time(stock, tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BAYESFISH_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.setattr(cache, "_loaded", {})
    compilations(caplog, yearly_model(), stock)
    assert "Set BAYESFISH_CACHE" in caplog.text


@pytest.mark.slow
def test_pymc_priors_give_the_posterior_of_their_built_in_twins(stock, tmp_path, caplog):
    import pymc as pm

    def fit(prior):
        return yearly_model(priors={"r": prior}).fit(stock, random_seed=1)

    twin = pm.LogNormal.dist(np.log(0.25), 0.1)
    expected = fit(bf.LogNormal(median=0.25, log_sd=0.1)).summary()
    mixture = pm.Mixture.dist([0.5, 0.5], [twin, pm.LogNormal.dist(np.log(0.25), 0.1)])
    for prior, rebuilds in ((twin, True), (mixture, False)):
        fit(prior).save(tmp_path / "fit.nc", overwrite=True)
        loaded = bf.load(tmp_path / "fit.nc")
        assert loaded.summary().loc[["r", "K"], "median"].tolist() == pytest.approx(
            expected.loc[["r", "K"], "median"], rel=0.02
        )
        assert bf.plots.figures(loaded)
        if rebuilds:
            assert loaded.model.fit(loaded.data, random_seed=1).draws["posterior"].equals(loaded.draws["posterior"])
        else:
            with pytest.raises(bf.InputError, match="cannot be rebuilt"):
                loaded.model.fit(loaded.data)


def test_a_pymc_prior_serves_a_parameter_of_each_index(stock):
    import pymc as pm

    model = yearly_model(priors={"observation_sd": pm.Uniform.dist(0.3, 0.4)})
    for group in ("prior", "posterior"):
        draws = model.fit(stock, **QUICK).draws[group]["observation_sd"]
        assert 0.3 <= draws.min() < draws.max() <= 0.4


@pytest.mark.parametrize("fault", ["translation", "private interface", "switch"])
@pytest.mark.slow
def test_nutpies_public_route_serves_when_ours_cannot(fault, monkeypatch):
    import nutpie

    data = bf.read_measurements(bf.example("plaice_effort"))
    model = bf.MortalityModel("mortality_on_effort")
    expected = model.fit(data, random_seed=1).summary().loc["natural_mortality"]
    if fault == "private interface":
        monkeypatch.setattr(engines._NutpieModel, "_make_sampler", lambda *_: nutpie.no_such_thing)
    else:
        monkeypatch.setattr(cache, "compiled", None)
    sampler = "nutpie_standard" if fault == "switch" else "nutpie"
    found = model.fit(data, sampler=sampler, random_seed=1).summary().loc["natural_mortality", "median"]
    assert found == pytest.approx(expected["median"], abs=0.2 * expected["sd"])


@pytest.mark.slow
def test_a_prior_with_no_translation_gives_the_same_draws_on_any_number_of_cores():
    import pymc as pm

    data = bf.read_measurements(bf.example("plaice_effort"))
    prior = pm.TruncatedNormal.dist(0.15, 0.1, lower=0.01, upper=1)
    model = bf.MortalityModel("mortality_on_effort", priors={"natural_mortality": prior})
    one, four = (model.fit(data, cores=cores, retries=0, target_accept=0.99, random_seed=1) for cores in (1, 4))
    assert one.draws["posterior"].equals(four.draws["posterior"])
    assert four.draws["sample_stats"]["diverging"].mean() < 0.002


@pytest.mark.skipif(os.name != "posix", reason="permissions")
@pytest.mark.parametrize("opened", ["above", "above/cache", "file"])
def test_code_is_never_loaded_from_where_others_can_write(opened, tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESFISH_CACHE", str(tmp_path / "above" / "cache"))
    cache._write("key", b"code")
    assert cache._read("key") == b"code"
    (cache._path("key") if opened == "file" else tmp_path / opened).chmod(0o777)
    assert cache._read("key") is None


def test_the_key_follows_all_the_source_and_is_withheld_if_that_changed_after_import(tmp_path, monkeypatch):
    (tmp_path / "far").mkdir()
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path)
    keys = []
    for text in ("one", "two"):
        (tmp_path / "far" / "away.py").write_text(text)
        monkeypatch.setattr(cache, "IMPORTED_AT", time.time() - 60)
        assert cache._key("form") is None
        monkeypatch.setattr(cache, "IMPORTED_AT", time.time() + 60)
        keys.append(cache._key("form"))
    assert None not in keys
    assert keys[0] != keys[1]


@pytest.mark.parametrize("wide", [False, True])
def test_a_recurrence_has_the_value_and_gradient_of_its_plain_loop(wide, monkeypatch):
    import pytensor.tensor as pt

    from bayesfish.inference.posterior.recurrence import recur
    from bayesfish.inference.sampler.native import vector_maths
    from bayesfish.inference.sampler.native.translation import translate

    def total(x, xp):
        sequences = [xp.exp(x[1:]), x[0][None]]
        first, second = recur(lambda a, b, s, t: [xp.tanh(a * s + b), a * t], [x[0], 0.5], sequences, xp)
        return (first**2).sum() + second[-1]

    if not wide:
        monkeypatch.setattr(vector_maths, "is_wide", lambda: False)
    x, position = pt.dvector(), np.random.default_rng(0).normal(size=8)
    value = total(x, pt)
    found = machine.load(machine.assemble(translate(x, [], value, pt.grad(value, x)))).evaluate(position, np.zeros(1))
    slopes = [(total(position + step, np) - total(position - step, np)) / 2e-6 for step in 1e-6 * np.eye(8)]
    np.testing.assert_allclose(np.hstack(found), [total(position, np), *slopes], rtol=1e-5, atol=1e-8)


@pytest.mark.slow
def test_the_public_route_warns_once_and_compiles_once_for_a_fit_and_its_peels(monkeypatch):
    import nutpie

    data = bf.read_recruitment(bf.example("simulated_salmon"))
    model = bf.read_model("ricker")
    expected = bf.check(model.fit(data, random_seed=1), peels=2).retrospective
    compile_pymc_model = nutpie.compile_pymc_model
    compiled = []
    monkeypatch.setattr(nutpie, "compile_pymc_model", lambda each: compiled.append(each) or compile_pymc_model(each))
    monkeypatch.setattr(cache, "compiled", None)
    monkeypatch.setattr(engines, "_BY_FORM", {})
    density._warn_of_public_route.cache_clear()
    with pytest.warns(bf.BayesfishWarning) as caught:
        found = bf.check(model.fit(data, random_seed=1), peels=2).retrospective
    assert sum("nutpie compiles the model" in str(each.message) for each in caught) == 1
    assert len(compiled) == 1
    assert (abs(found["median"] - expected["median"]) <= 0.15 * (expected["upper"] - expected["lower"])).all()
