"""The translation to machine code, against PyTensor; and its cache."""

import logging

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.sampler.native import cache, machine
from bayesfish.sampler.native.emitter import Unsupported
from tests.stocks import simulated_table

pytestmark = pytest.mark.filterwarnings("ignore")
QUICK = {"draws": 20, "tune": 20, "random_seed": 1}

EXPRESSIONS = {
    "functions": lambda pt, x, i: pt.expm1(x) * pt.log1p(x**2) - pt.sqrt(abs(x)) / pt.exp(x) + pt.erf(x) * pt.tanh(x),
    "branches": lambda pt, x, i: pt.switch((x > 0) & (x < 1) | pt.eq(x, 7), x, pt.maximum(x**3, pt.clip(x, -0.5, 0.2))),
    "extremes": lambda pt, x, i: pt.softplus(900 * x) + pt.sigmoid(900 * x) + pt.minimum(x, 0.1),
    "slices": lambda pt, x, i: x[1:] * x[:-1] + x[-1] * x[i[0]] + x[2:99].sum() + x[5:2].sum() + x[-99:2].sum(),
    "gathers": lambda pt, x, i: pt.exp(x)[i] * x[i] * x.shape[0],
    "scatters": lambda pt, x, i: (x[i].inc(x[i] ** 2) * x[1:3].set(x[0])) ** 2,
    "joins": lambda pt, x, i: pt.concatenate([x[:1], x**2, pt.stack([x[1], x.mean()])])[2:-1] * x,
}


@pytest.mark.parametrize("name", EXPRESSIONS)
def test_machine_code_agrees_with_pytensor_at_any_length(name):
    import pytensor
    import pytensor.tensor as pt

    from bayesfish.sampler.native.translation import translate

    x, index = pt.dvector(), pt.lvector()
    total = EXPRESSIONS[name](pt, x, index).sum()
    outputs = [total, pt.grad(total, x)]
    code = machine.load(machine.assemble(translate(x, [index], *outputs)))
    reference = pytensor.function([x, index], outputs, mode="FAST_COMPILE", on_unused_input="ignore")
    rng = np.random.default_rng(0)
    for length in (3, 8, 37, 9000):  # The last does not fit in the arena.
        position, places = rng.normal(size=length), rng.integers(-length, length, 2 * length)
        found = code.evaluate(position, machine.pack([places]))
        np.testing.assert_allclose(np.hstack(found), np.hstack(reference(position, places)), rtol=1e-10, atol=1e-12)


def test_a_wrong_translation_is_caught(stock, monkeypatch):
    from bayesfish.sampler.native import scalar_ops

    monkeypatch.setitem(scalar_ops._FUNCTIONS, "Expm1", "llvm.exp.f64")
    with pytest.raises(Unsupported, match="failed its check"):
        cache._compile(bf.ProductionModel()._prepare(stock))


def compilations(caplog, model, data):
    caplog.clear()
    with caplog.at_level(logging.INFO, "bayesfish"):
        fit = model.fit(data, **QUICK)
    return caplog.text.count("Compiling"), fit


def test_a_structure_is_compiled_once_for_any_stock_and_any_process(stock, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("BAYESFISH_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_loaded", {})
    assert compilations(caplog, bf.ProductionModel("schaefer"), stock)[0] == 1
    other = bf.read_fishery(simulated_table(seed=9)[:22].drop(columns="survey"))
    model = bf.ProductionModel("fox", priors={"harvest_msy": bf.LogNormal.between(0.1, 0.5)})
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
    compilations(caplog, bf.ProductionModel(), stock)
    assert "Set BAYESFISH_CACHE" in caplog.text


def test_pymc_priors_give_the_posterior_of_their_built_in_twins(stock, tmp_path, caplog):
    import pymc as pm

    def fit(prior):
        return bf.ProductionModel(priors={"r": prior}).fit(stock, random_seed=1)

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

    model = bf.ProductionModel(priors={"observation_sd": pm.Uniform.dist(0.3, 0.4)})
    for group in ("prior", "posterior"):
        draws = model.fit(stock, **QUICK).draws[group]["observation_sd"]
        assert 0.3 <= draws.min() < draws.max() <= 0.4


def test_pytensor_runs_what_has_no_translation(stock, stock_fit, monkeypatch):
    target = stock_fit.model._prepare(stock)
    position, data = target.start(np.random.default_rng(1)), machine.pack(target.inputs.values())
    expected = np.hstack(cache.compiled(target).evaluate(position, data))

    def refuse(_):
        raise Unsupported("anything")

    monkeypatch.setattr(cache, "_key", refuse)
    np.testing.assert_allclose(np.hstack(cache.compiled(target).evaluate(position, data)), expected, rtol=1e-6)
