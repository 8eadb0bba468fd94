"""Run NUTS on a target. All that differs between versions of nutpie, PyMC and ArviZ is here."""

import inspect
import logging
from collections.abc import Callable, MutableMapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bayesfish.errors import warn
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.posterior.target import Target
from bayesfish.inference.posterior.whitening import Density, Whitening
from bayesfish.inference.sampler.density import by_pytensor, density_of, give_up_translating, may_translate, one_thread
from bayesfish.support.quiet import quietly

logger = logging.getLogger(__name__)

MAX_DEPTH = 10
# With more coordinates than this, learning the low-rank mass matrix costs more than it saves.
MOST_LOW_RANK = 150
# With fewer tuning steps than this for each coordinate, the correlations that are learned are mostly noise.
_LEAST_TUNING = 3
_SHRINKAGE = 0.1
_PILOT_TUNE, _PILOT_DRAWS, _PILOT_DEPTH = 150, 50, 8
_WHITENED_PILOT_DEPTH = 5
# A pilot chain whose steps are under this share of another's says nothing of the posterior.
_STUCK = 0.01
_SMALL_STEPS = 0.99
_START_SCORE_SD = 0.5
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
# What nutpie has compiled. A user's own code has no form that could be shared.
_BY_FORM: dict[str, Any] = {}
_BY_TARGET: WeakKeyDictionary[Target, Any] = WeakKeyDictionary()


@dataclass(frozen=True)
class Run:
    """A run holds the settings of one attempt at sampling. Each chain takes ``draws * thin`` steps after tuning.

    A step takes at most 2 to the power ``max_depth`` gradients.
    """

    draws: int
    tune: int
    chains: int
    target_accept: float
    thin: int
    seed: int
    max_depth: int = MAX_DEPTH

    @property
    def iterations(self) -> int:
        return self.chains * (self.tune + self.draws * self.thin)


@dataclass(frozen=True)
class Chains:
    """Chains hold positions and sampler statistics by chain and draw."""

    positions: Floats
    statistics: dict[str, NDArray[Any]]

    def followed_by(self, other: "Chains") -> "Chains":
        statistics = {name: np.hstack([values, other.statistics[name]]) for name, values in self.statistics.items()}
        return Chains(np.hstack([self.positions, other.positions]), statistics)

    def replacing(self, chosen: NDArray[np.bool_], others: "Chains") -> "Chains":
        def merged(own: NDArray[Any], new: NDArray[Any]) -> NDArray[Any]:
            return np.concatenate([own[~chosen], new])

        statistics = {name: merged(values, others.statistics[name]) for name, values in self.statistics.items()}
        return Chains(merged(self.positions, others.positions), statistics)

    def thinned(self, thin: int) -> "Chains":
        statistics = {name: values[:, thin - 1 :: thin].copy() for name, values in self.statistics.items()}
        # A divergence counts even if its draw is dropped.
        diverging = self.statistics["diverging"]
        statistics["diverging"] = diverging.reshape(len(diverging), -1, thin).any(axis=-1)
        return Chains(self.positions[:, thin - 1 :: thin].copy(), statistics)


class _NutpieModel:
    """This stands where nutpie expects one of its own compiled models."""

    def __init__(self, target: Target) -> None:
        from bayesfish.inference.sampler.cache import compiled
        from bayesfish.inference.sampler.native.machine import pack

        self.target = target
        self.compiled = compiled(target)
        self.data = pack(target.inputs.values())
        self.n_dim = len(target.start(np.random.default_rng(0)))

    def _make_sampler(self, settings: Any, _: Any, cores: int, *progress_and_storage: Any) -> Any:
        from nutpie import _lib

        size = self.n_dim
        data = self.data.ctypes.data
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


@cache
def _nutpie() -> Any:
    with quietly():
        import nutpie

    return nutpie


def _sample(model: Any, run: Run, cores: int | None, progressbar: bool, **options: Any) -> Any:
    nutpie = _nutpie()
    if model.n_dim <= MOST_LOW_RANK:
        newer = "adaptation" in inspect.signature(nutpie.sample).parameters
        options |= {"adaptation": "low_rank"} if newer else {"low_rank_modified_mass_matrix": True}
        if run.tune < _LEAST_TUNING * model.n_dim:
            options["mass_matrix_gamma"] = _SHRINKAGE * model.n_dim
    # Blocking would swallow Ctrl-C and hand back short chains as if they were whole.
    sampler = nutpie.sample(
        model,
        draws=run.draws * run.thin,
        tune=run.tune,
        chains=run.chains,
        cores=cores,
        seed=run.seed,
        target_accept=run.target_accept,
        maxdepth=run.max_depth,
        progress_bar=progressbar,
        blocking=False,
        **options,
    )
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def _run_fast(model: _NutpieModel, run: Run, cores: int | None, progressbar: bool) -> Chains:
    import pyarrow

    draws, statistics = _sample(model, run, cores, progressbar, return_raw_trace=True).get_arrow_trace()

    def kept(batches: list[Any], name: str) -> list[Any]:
        return [pyarrow.array(batch.column(name))[run.tune :] for batch in batches]

    positions = np.stack([chain.flatten().to_numpy() for chain in kept(draws, "position")])
    return Chains(
        positions.reshape(run.chains, run.draws * run.thin, model.n_dim),
        {
            ours: np.stack([chain.to_numpy(zero_copy_only=False) for chain in kept(statistics, theirs)])
            for ours, theirs in _STATISTICS.items()
        },
    ).thinned(run.thin)


def run_nutpie(target: Target, run: Run, cores: int | None, progressbar: bool) -> Chains:
    """Sample with nutpie, by our own compiled code if that can be had, and otherwise by nutpie's public route."""
    if may_translate(target):
        if target.needs_whitening:
            return _run_whitened(target, density_of(target), run, cores, progressbar)
        try:
            return _run_fast(_NutpieModel(target), run, cores, progressbar)
        except Exception as error:  # A user's prior or a newer library can bring any fault. A real one will recur.
            give_up_translating(target, error)
    return run_nutpie_standard(target, run, cores, progressbar)


def run_nutpie_standard(target: Target, run: Run, cores: int | None, progressbar: bool) -> Chains:
    """Sample with nothing but the public interfaces of PyMC and nutpie."""
    if target.needs_whitening:
        return _run_whitened(target, by_pytensor(target), run, cores, progressbar)
    origin = target.start(np.random.default_rng(0))
    with quietly():
        compiled = _compiled_by_nutpie(target, origin)
    offsets = _chains_of(compiled, "offset", run, cores, progressbar)
    return replace(offsets, positions=origin + target.start_spread * offsets.positions[..., : len(origin)])


def _chains_of(model: Any, variable: str, run: Run, cores: int | None, progressbar: bool, **options: Any) -> Chains:
    with quietly():
        trace = _sample(model, run, cores, progressbar, save_warmup=False, **options)
    statistics = {ours: trace["sample_stats"][theirs].to_numpy() for ours, theirs in _STATISTICS.items()}
    return Chains(trace["posterior"][variable].to_numpy(), statistics).thinned(run.thin)


def _run_whitened(target: Target, density: Density, run: Run, cores: int | None, progressbar: bool) -> Chains:
    size = len(target.start(np.random.default_rng(0)))

    def start(rng: np.random.Generator) -> Floats:
        return target.start(rng) + target.start_spread * rng.uniform(-1, 1, size)

    def through(whitening: Whitening, run: Run, progressbar: bool, least_depth: int) -> Chains:
        of_scores = partial(whitening.log_density, density)
        scores = _run_function(
            of_scores, lambda rng: rng.normal(0, _START_SCORE_SD, size), run, cores, progressbar, mindepth=least_depth
        )
        return replace(scores, positions=np.apply_along_axis(whitening.position, -1, scores.positions))

    def pilot(first: Whitening | None = None) -> Floats:
        short = replace(run, draws=_PILOT_DRAWS, tune=_PILOT_TUNE, chains=2, thin=1, max_depth=_PILOT_DEPTH)
        if first is None:
            return _run_function(density, start, short, cores, progressbar=False).positions.reshape(-1, size)
        depth = _WHITENED_PILOT_DEPTH
        short = replace(short, tune=_PILOT_DRAWS, max_depth=depth, target_accept=0.8)
        chains = through(first, short, False, depth if target.path_depth else 0)
        steps = chains.statistics["step_size"].mean(axis=1)
        return chains.positions[steps >= _STUCK * steps.max()].reshape(-1, size)

    with one_thread():
        whitening = target.whitening(density, pilot)
        if target.path_depth is None:
            return through(whitening, run, progressbar, 0)
        # The smaller steps of a retry need more of them to go as far.
        depth = min(target.path_depth + (run.target_accept > _SMALL_STEPS), run.max_depth)
        return through(whitening, replace(run, max_depth=depth), progressbar, depth)


def _run_function(
    density: Density,
    start: Callable[[np.random.Generator], Floats],
    run: Run,
    cores: int | None,
    progressbar: bool,
    **options: Any,
) -> Chains:
    _nutpie()
    from nutpie.compiled_pyfunc import from_pyfunc

    size = len(start(np.random.default_rng(0)))
    model = from_pyfunc(
        size,
        make_logp_fn=lambda: np.errstate(all="ignore")(density),
        make_expand_fn=lambda *_: lambda position: {"position": position},
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[(size,)],
        expanded_names=["position"],
        make_initial_point_fn=lambda seed: start(np.random.default_rng(seed)),
    )
    return _chains_of(model, "position", run, cores, progressbar, **options)


def _compiled_by_nutpie(target: Target, origin: Floats) -> Any:
    """Compile a target with nutpie, once for each form unless a later target has more coordinates than the first."""
    from bayesfish.inference.sampler.cache import form_of
    from bayesfish.inference.sampler.graph import ORIGIN, in_coordinates

    form = form_of(target)
    kept: MutableMapping[Any, Any] = _BY_TARGET if form is None else _BY_FORM
    key = form or target
    if key not in kept or kept[key].n_dim < len(origin):
        logger.info("Compiling the model with nutpie.")
        kept[key] = _nutpie().compile_pymc_model(in_coordinates(target, origin, target.start_spread))
    compiled = kept[key].with_data(**{ORIGIN: origin})
    for name, values in target.inputs.items():
        with suppress(KeyError):  # The density does not use this input, or it cancels out.
            compiled = compiled.with_data(**{name: values})
    return compiled


@cache  # Once, and not for every retry and refit.
def warn_if_slow(sampler: str) -> None:
    if sampler != "pymc":
        return
    with quietly():
        import pytensor
        from pytensor.link.basic import JITLinker

        # PyMC 6 compiles with Numba, which needs no other compiler.
        compiles = pytensor.config.cxx or isinstance(pytensor.compile.get_default_mode().linker, JITLinker)
    if not compiles:
        warn(
            "PyMC found no C++ compiler, so its sampler runs in plain Python and will be very slow. "
            "Use the default sampler, nutpie, which needs none; or install g++."
        )


def run_pymc(target: Target, run: Run, cores: int | None, progressbar: bool) -> Chains:
    warn_if_slow("pymc")
    rng = np.random.default_rng(run.seed)
    starts = [target.start(rng) for _ in range(run.chains)]
    with quietly():
        import pymc as pm

        from bayesfish.inference.sampler.graph import in_coordinates

        with in_coordinates(target, np.zeros_like(starts[0]), 1.0):
            trace = pm.sample(
                run.draws * run.thin,
                tune=run.tune,
                chains=run.chains,
                # More than one core means new processes, which a script without a main guard cannot start.
                cores=cores or 1,
                nuts_sampler="pymc",
                init="adapt_full",
                target_accept=run.target_accept,
                initvals=[{"offset": start} for start in starts],
                random_seed=rng,
                progressbar=progressbar,
                compute_convergence_checks=False,
            )
    positions = trace["posterior"]["offset"].to_numpy()
    if positions.shape[:2] != (run.chains, run.draws * run.thin):
        raise KeyboardInterrupt  # PyMC catches it and returns what it has.
    return Chains(positions, {name: trace["sample_stats"][name].to_numpy() for name in _STATISTICS}).thinned(run.thin)


ENGINES = {"nutpie": run_nutpie, "nutpie_standard": run_nutpie_standard, "pymc": run_pymc}
