"""What is run again after each kind of fault, with a stand-in for the sampler."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from bayesfish.inference import sampling
from bayesfish.inference.convergence import diagnose
from bayesfish.inference.sampler.engines import MAX_DEPTH, Chains, Run

FIRST = Run(draws=2000, tune=100, chains=4, target_accept=0.9, thin=1, seed=1, max_depth=5)


def sampled(monkeypatch, spoil):
    """Independent draws, of which the first run's are spoilt. Their ``energy`` is the number of their run."""
    runs = []

    def engine(_, run, *__):
        shape = run.chains, run.draws
        positions, diverging = np.random.default_rng(run.seed).normal(size=(*shape, 1)), np.zeros(shape, bool)
        if not runs:
            spoil(positions, diverging)
        runs.append(run)
        return Chains(
            positions, {"diverging": diverging, "n_steps": np.ones(shape), "energy": np.full(shape, len(runs))}
        )

    monkeypatch.setitem(sampling.ENGINES, "stand-in", engine)
    target = SimpleNamespace(values=lambda positions: {"x": positions[..., 0]})
    found = sampling.sample(
        target, FIRST, lambda x, diverging: (x, diagnose(x, diverging)), sampler="stand-in", retries=4, cores=1
    )
    assert found.convergence.converged
    assert found.attempts == runs
    assert found.result["x"].shape == (4, 2000)
    return found


@pytest.mark.parametrize(("diverged", "repeated"), [([2], 1), ([0, 3], 2), ([0, 1, 2], 4)])
def test_a_few_chains_that_diverged_are_run_again_with_smaller_steps(diverged, repeated, monkeypatch):
    def spoil(_, diverging):
        diverging[diverged, 7] = True

    found = sampled(monkeypatch, spoil)
    _, second = found.attempts
    assert (second.chains, second.target_accept, second.max_depth) == (repeated, 0.975, MAX_DEPTH)
    assert (found.chains.statistics["energy"][:, 0] == 2).sum() == repeated


def test_a_chain_that_diverged_somewhere_else_is_not_just_dropped(monkeypatch):
    def spoil(positions, diverging):
        positions[2] += 3
        diverging[2, 7] = True

    found = sampled(monkeypatch, spoil)
    assert (found.chains.statistics["energy"] == 2).all()


def test_attempts_keep_within_the_budget_of_gradients_and_say_when_it_is_spent(monkeypatch):
    def engine(_, run, *__):
        """Every path is as long as it may be, and the chains never agree."""
        shape = run.chains, run.draws
        positions = np.random.default_rng(run.seed).normal(size=(*shape, 1)) + np.arange(run.chains)[:, None, None]
        return Chains(positions, {"diverging": np.zeros(shape, bool), "n_steps": np.full(shape, 2**run.max_depth - 1)})

    monkeypatch.setitem(sampling.ENGINES, "stand-in", engine)
    target = SimpleNamespace(values=lambda positions: {"x": positions[..., 0]})
    for budget in (1e6, 3e6):
        found = sampling.sample(
            target,
            replace(FIRST, draws=600, max_depth=MAX_DEPTH),
            lambda x, diverging: (x, diagnose(x, diverging)),
            sampler="stand-in",
            retries=10,
            cores=1,
            budget=budget,
        )
        assert found.budget_spent
        assert budget / 2 < sum(run.iterations * (2**run.max_depth - 1) for run in found.attempts) <= 1.5 * budget
