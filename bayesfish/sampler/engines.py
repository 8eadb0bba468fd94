"""Run NUTS on a target. All that differs between versions of nutpie, PyMC and ArviZ is here."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayesfish.posterior.parameters import Floats
from bayesfish.posterior.target import Target
from bayesfish.sampler.native.cache import compiled
from bayesfish.sampler.native.machine import pack
from bayesfish.support.quiet import quietly

# With more coordinates than this, learning the low-rank mass matrix costs more than it saves.
_MOST_LOW_RANK = 150
# ArviZ's name for each statistic, and nutpie's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
}


@dataclass(frozen=True)
class Run:
    """The settings of one attempt. Each chain takes ``draws * thin`` steps after tuning."""

    draws: int
    tune: int
    chains: int
    target_accept: float
    thin: int
    seed: int


@dataclass(frozen=True)
class Chains:
    """Positions and sampler statistics by chain and draw."""

    positions: Floats
    statistics: dict[str, NDArray[Any]]

    def followed_by(self, other: "Chains") -> "Chains":
        statistics = {name: np.hstack([values, other.statistics[name]]) for name, values in self.statistics.items()}
        return Chains(np.hstack([self.positions, other.positions]), statistics)

    def thinned(self, thin: int) -> "Chains":
        statistics = {name: values[:, thin - 1 :: thin].copy() for name, values in self.statistics.items()}
        # A divergence counts even if its draw is dropped.
        diverging = self.statistics["diverging"]
        statistics["diverging"] = diverging.reshape(len(diverging), -1, thin).any(axis=-1)
        return Chains(self.positions[:, thin - 1 :: thin].copy(), statistics)


class _NutpieModel:
    """Stands where nutpie expects one of its own compiled models."""

    def __init__(self, target: Target) -> None:
        self.target = target
        self.compiled = compiled(target)
        self.data = pack(target.inputs.values())
        self.n_dim = len(target.start(np.random.default_rng(0)))

    def _make_sampler(self, settings: Any, _: Any, cores: int, *progress_and_storage: Any) -> Any:
        from nutpie import _lib

        size, data = self.n_dim, self.data.ctypes.data
        dim_sizes: dict[str, int] = {}
        model = _lib.PyMcModel(
            _lib.LogpFunc(self.compiled.density, data, self),
            _lib.ExpandFunc(size, size, self.compiled.copy, data, self),
            _lib.PyVariable.new_variables(["position"], ["float64"], [(size,)], dim_sizes, {}),
            size,
            dim_sizes,
            {},
            lambda seed: self.target.start(np.random.default_rng(seed)),
            None,
        )
        return _lib.PySampler.from_pymc(settings, cores, model, *progress_and_storage)


def run_nutpie(target: Target, run: Run, cores: int | None, progressbar: bool) -> Chains:
    model = _NutpieModel(target)
    with quietly():
        import nutpie
        import pyarrow

    low_rank: dict[str, Any] = {"low_rank_modified_mass_matrix": True}
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        low_rank = {"adaptation": "low_rank"}
    if model.n_dim > _MOST_LOW_RANK:
        low_rank = {}
    # Blocking would swallow Ctrl-C and hand back short chains as if they were whole.
    sampler = nutpie.sample(
        model,
        draws=run.draws * run.thin,
        tune=run.tune,
        chains=run.chains,
        cores=cores,
        seed=run.seed,
        target_accept=run.target_accept,
        progress_bar=progressbar,
        return_raw_trace=True,
        blocking=False,
        **low_rank,
    )
    try:
        draws, statistics = sampler.wait().get_arrow_trace()
    except KeyboardInterrupt:
        sampler.cancel()
        raise

    def kept(batches: list[Any], name: str) -> list[Any]:
        return [pyarrow.array(batch.column(name))[run.tune :] for batch in batches]

    positions = np.stack([chain.flatten().to_numpy() for chain in kept(draws, "position")])
    return Chains(
        positions.reshape(run.chains, -1, model.n_dim),
        {
            ours: np.stack([chain.to_numpy(zero_copy_only=False) for chain in kept(statistics, theirs)])
            for ours, theirs in _STATISTICS.items()
        },
    ).thinned(run.thin)


def run_pymc(target: Target, run: Run, cores: int | None, progressbar: bool) -> Chains:
    rng = np.random.default_rng(run.seed)
    starts = [target.start(rng) for _ in range(run.chains)]
    with quietly():
        import pymc as pm
        import pytensor.tensor as pt
        from pytensor.graph import graph_replace

        from bayesfish.sampler.graph import log_density

        placeholder = pt.dvector()
        density, _ = log_density(target, placeholder)
        with pm.Model():
            position = pm.Flat("position", shape=len(starts[0]))
            pm.Potential("density", graph_replace(density, {placeholder: position}))
            trace = pm.sample(
                run.draws * run.thin,
                tune=run.tune,
                chains=run.chains,
                # More than one core means new processes, which a script without a main guard cannot start.
                cores=cores or 1,
                nuts_sampler="pymc",
                init="adapt_full",
                target_accept=run.target_accept,
                initvals=[{"position": start} for start in starts],
                random_seed=rng,
                progressbar=progressbar,
                compute_convergence_checks=False,
            )
    positions = trace["posterior"]["position"].to_numpy()
    if positions.shape[:2] != (run.chains, run.draws * run.thin):
        raise KeyboardInterrupt  # PyMC catches it and returns what it has.
    return Chains(positions, {name: trace["sample_stats"][name].to_numpy() for name in _STATISTICS}).thinned(run.thin)


ENGINES = {"nutpie": run_nutpie, "pymc": run_pymc}
