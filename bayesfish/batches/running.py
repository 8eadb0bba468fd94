"""Fit the same models to many stocks."""

import inspect
import logging
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from bayesfish.assessment.loading import read_model
from bayesfish.batches import overview, stocks
from bayesfish.batches.choices import Choices
from bayesfish.batches.job import Job, seed_of
from bayesfish.batches.priors import priors_by_stock
from bayesfish.batches.store import Store
from bayesfish.data.lengths import LengthData
from bayesfish.data.parsing.table import Source
from bayesfish.data.readers import READERS
from bayesfish.errors import ConvergenceWarning, InputError, located, recorded, warn
from bayesfish.families.biomass.statespace import schaefers_r
from bayesfish.inference import sampling
from bayesfish.inference.model import Model
from bayesfish.inference.sampler.engines import ENGINES, warn_if_slow
from bayesfish.inference.workings import usual_options, workings_of
from bayesfish.support import executors, progress
from bayesfish.support.arguments import check_choice, check_count, check_number
from bayesfish.support.files import PathLike, check_file_names, csv_text
from bayesfish.support.locking import locked
from bayesfish.support.text import listed, notebook_html, printable

logger = logging.getLogger(__name__)

# Lighter than a single fit's. The standard of convergence is the same, and a stock that misses it is run longer.
SAMPLING: dict[str, Any] = {
    "draws": 1200,
    "tune": 200,
    "chains": 2,
    "target_accept": None,
    "retries": 6,
    "sampler": "nutpie",
}

Named = Model[Any] | PathLike


@dataclass(frozen=True, eq=False, repr=False)
class Batch:
    """The results of many stocks, as `batch` returns them.

    Attributes
    ----------
    summary : pandas.DataFrame
        The rows of every fit's `Fit.summary`, with the columns `stock`, `model`, `quantity` and `converged`.
    stocks : pandas.DataFrame
        Indexed by stock, with the columns:

        - `outcome`: converged, NOT CONVERGED or failed.
        - `seed` and `folder`: the stock's own seed, and where its results are.
        - `reused`: whether they come from an earlier run.
        - `message`: its warnings, or its error.
        - `checks`: the tally of the checks that need no refit.
        - `doubts`: any reasons why it bears no confident verdict.
    random_seed : int
        The seed from which those of the stocks derive.
    """

    summary: pd.DataFrame
    stocks: pd.DataFrame
    random_seed: int

    def _repr_html_(self) -> str:
        shown = self.stocks[["outcome", "checks", "doubts", "message"]]
        return notebook_html(repr(self).strip("<>"), [], shown)

    def __repr__(self) -> str:
        return f"<Batch of {overview.tally(self.stocks)}>"


def batch(
    source: Source,
    out: PathLike,
    *,
    by: str | None = None,
    model: Named | Sequence[Named] = "schaefer",
    priors: Mapping[str, Mapping[str, Any]] | Source | None = None,
    random_seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    overwrite: bool = False,
    progressbar: bool | None = None,
    **options: Any,
) -> Batch:
    """Fit the same models to many stocks, and keep each in a folder as soon as it is done.

    A stock that cannot be fitted is recorded, and the rest go on. Run again, it fits only the stocks that are missing,
    that failed, or whose data, priors or settings have changed. What another version of bayesfish wrote is moved to
    `earlier` in the folder.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A long table of all the stocks, or a folder with a table for each, named after it. In a folder, `NAME` or
        `NAME_catch` is joined by `NAME_cpue` and `NAME_se`.
    out : path
        The folder of results. It gets `report.html`, `summary.csv`, `stocks.csv`, and for each stock a folder
        `stocks/NAME` with its saved fits, its summary, its checklist and the record that marks it as finished. A name
        that is not plain lower case is simplified, and gets a suffix.
    by : str, optional
        The column that names the stock in a long table. Any `index` and `se` tables need it too. All the stocks are
        read with the same options and decimal mark. A broken row fails its own stock, and two spellings of one name
        stop the batch before it starts.
    model : model, str, path or list, default "schaefer"
        A model of any family, a catalogue name or a model file; or several that take the same kind of table.
    priors : dict, path or pandas.DataFrame, optional
        By stock, priors that replace those of every model: a mapping, a TOML file with a heading such as `[cod]` for
        each stock, CMSY's ID file, or a table. A table has the stock in its first column, and then any of:

        - `resilience`, which sets `harvest_msy` to half the Schaefer r of that class.
        - `max_age`, `natural_mortality` or `initial_depletion`, as `ProductionModel` takes them.
        - `NAME_low` and `NAME_high`, the central 95% of a lognormal prior on any quantity.
        - `NAME_median` with `NAME_log_sd` or `NAME_cv`, for the same.
    random_seed : int, optional
        With a stock's name, it fixes that stock's draws. By default that of the earlier run, or a new one.
    workers : int, optional
        The number of local processes. By default, one for each core.
    scheduler : str or distributed.Client, optional
        The address of a Dask scheduler, or a Dask client, in place of local processes.
    overwrite : bool, default False
        Whether to fit every stock again.
    progressbar : bool, optional
        By default, shown if standard error is a terminal, and in a notebook.
    **options : dict
        Those of the reader, such as `index` or `missing_catch`; and those of a model's `fit`: `draws` (here 1,200),
        `tune` (200), `chains` (2), `target_accept`, `retries` and `sampler`.

    Returns
    -------
    Batch
        Every fit's summary, and what became of each stock.
    """
    models = _models(model)
    reader = READERS[workings_of(models[0]).reader]
    reading, settings = _sorted_options(options, reader)
    reading = usual_options(models) | reading
    count = executors.worker_count(workers, scheduler)
    readers = stocks.find(source, by, reader, reading)
    own_priors = {} if priors is None else priors_by_stock(priors, list(readers), reading.get("decimal"))
    if any(map(schaefers_r.has_other_curve, models)) and any(
        _is_schaefers_r(own, models) for own in own_priors.values()
    ):
        warn(f"In the stocks' priors, {schaefers_r.NOTE}")
    with locked(Path(out)), ExitStack() as stack:
        if scheduler is None:
            warn_if_slow(settings["sampler"])  # A worker's warnings do not reach the user.
        client = None if scheduler is None else stack.enter_context(executors.cluster(scheduler))
        inputs = [source, priors, *(reading.get(table) for table in ("index", "se"))]
        ledger = _Ledger(Store(Path(out), random_seed, inputs, overwrite=overwrite), len(readers), progressbar, stack)

        def jobs() -> Iterator[Job]:
            for name, read in readers.items():
                try:
                    choices = own_priors.get(name, Choices())
                    with recorded([], repeat=False):
                        data = choices.of(replace(read(), name=name))
                        own = [_with_priors(each, data, choices, models) for each in models]
                    job = Job(name, data, own, seed_of(name, ledger.store.seed), settings)
                except InputError as error:
                    ledger.fail(name, str(error))
                    continue
                if (record := ledger.store.finished(name, job.fingerprint())) is None:
                    yield job
                else:
                    ledger.add(job, record, reused=True)

        results = (
            executors.on_cluster(jobs(), client) if client else executors.locally(jobs(), min(count, len(readers)))
        )
        for job, outcome in stack.enter_context(closing(results)):
            if outcome.error is None:
                ledger.store.keep(job.stock, job.fingerprint(), outcome.files, outcome.record)
                ledger.add(job, outcome.record, reused=False)
            else:
                ledger.fail(job.stock, outcome.error)
        stack.close()  # The bar ends before the warnings begin.
        return _conclude(ledger, models)


def _models(given: Named | Sequence[Named]) -> list[Model[Any]]:
    chosen: Sequence[Any] = given if isinstance(given, list | tuple) else [given]
    models = [each if isinstance(each, Model) else read_model(each) for each in chosen]
    if len({workings_of(each).reader for each in models}) != 1:
        raise InputError("a batch needs one or more models that all take the same kind of table.")
    check_file_names([each.name for each in models])
    return models


def _is_schaefers_r(choices: Choices, models: Sequence[Model[Any]]) -> bool:
    return "r" in choices.priors and (choices.of_cmsy or schaefers_r.are_several_curves(models))


def _with_priors(model: Model[Any], data: Any, choices: Choices, models: Sequence[Model[Any]]) -> Model[Any]:
    model = workings_of(model).with_defaults_from(getattr(data, "priors", {}))
    priors = choices.priors
    if not priors:
        return model
    with located(f"its priors go to every model of the batch, and do not suit {model.name}"):
        if _is_schaefers_r(choices, models):
            priors = schaefers_r.with_schaefers_r(priors, model)
        return workings_of(model).changed(priors=priors)


def _sorted_options(options: Mapping[str, Any], reader: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Check the options, and split them into those of the reader and those of the sampler."""
    of_reader = list(inspect.signature(reader).parameters)[1:]
    given = {check_choice("option", key, [*of_reader, *SAMPLING]): value for key, value in options.items()}
    settings = {key: given.get(key, usual) for key, usual in SAMPLING.items()}
    run = sampling.first_run(settings["draws"], settings["tune"], settings["chains"], 0.5, 0)
    settings |= {key: getattr(run, key) for key in ("draws", "tune", "chains")}
    if settings["target_accept"] is not None:
        settings["target_accept"] = check_number("target_accept", settings["target_accept"], above=0, below=1)
    settings["retries"] = check_count("retries", settings["retries"], 0, sampling.MAX_RETRIES)
    check_choice("sampler", settings["sampler"], ENGINES)
    return {key: value for key, value in given.items() if key in of_reader and value is not None}, settings


class _Ledger:
    """The ledger records what became of each stock, and tells it as it happens."""

    def __init__(self, store: Store, total: int, progressbar: bool | None, stack: ExitStack) -> None:
        self.store = store
        self._total = total
        self.rows: dict[str, dict[str, Any]] = {}
        self.records: dict[str, dict[str, Any]] = {}
        self._bar = stack.enter_context(progress.bar(total, "stock", shown=progress.is_wanted(progressbar)))

    def add(self, job: Job, record: dict[str, Any], *, reused: bool) -> None:
        fits = record["models"]
        notes = [*job.data.notes, *(f"{name}: {note}" for name, fit in fits.items() for note in fit["notes"])]
        outcome = overview.CONVERGED if all(fit["converged"] for fit in fits.values()) else overview.NOT_CONVERGED
        self.records[job.stock] = record | {"year": _year_of_status(job.data)}
        self._enter(job.stock, outcome, self.store.place(job.stock), reused, " ".join(notes))
        self.rows[job.stock]["checks"] = _by_model({name: fit["checks"] for name, fit in fits.items()})
        self.rows[job.stock]["doubts"] = _by_model({name: "; ".join(fit["doubts"]) for name, fit in fits.items()})

    def fail(self, stock: str, error: str) -> None:
        self._enter(stock, overview.FAILED, "", False, error)

    def _enter(self, stock: str, outcome: str, folder: str, reused: bool, message: str) -> None:
        seed = seed_of(stock, self.store.seed)
        self.rows[stock] = {"outcome": outcome, "seed": seed, "folder": folder, "reused": reused, "message": message}
        self.rows[stock] |= {"checks": "", "doubts": ""}
        self._bar.set_postfix_str(printable(stock[:30]), refresh=False)
        self._bar.update()
        if self._bar.disable:
            logger.info("[%d/%d] %s: %s.", len(self.rows), self._total, stock, outcome + ", as before" * reused)


def _year_of_status(data: Any) -> int | None:
    if len(getattr(data, "catch_years", ())):
        return int(data.catch_years[-1])
    return int(data.years[-1]) if isinstance(data, LengthData) else None


def _conclude(ledger: _Ledger, models: list[Model[Any]]) -> Batch:
    store = ledger.store
    records = dict(sorted(ledger.records.items()))
    table = pd.DataFrame.from_dict(ledger.rows, orient="index").sort_index().rename_axis("stock")
    parts = [
        pd.DataFrame({"stock": name} | record["summary"]).assign(
            converged=[record["models"][model]["converged"] for model in record["summary"]["model"]]
        )
        for name, record in records.items()
    ]
    summary = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=["stock", "model", "quantity"])
    store.write("summary.csv", csv_text(summary).encode())
    store.write("stocks.csv", csv_text(table.reset_index()).encode())
    store.write("report.html", overview.page(table, records, models, store.seed).encode())
    if strays := store.strays(records):
        warn(f"{store.folder / 'stocks'} also holds earlier results, which are not in this summary: {_some(strays)}.")
    if noted := [name for name, row in table.iterrows() if row["outcome"] == overview.CONVERGED and row["message"]]:
        warn(f"There are warnings in stocks.csv for {_some(noted)}.")
    if short := list(table.index[table["outcome"] == overview.NOT_CONVERGED]):
        warn(f"NOT CONVERGED, so do not use their numbers: {_some(short)}. See stocks.csv.", ConvergenceWarning)
    for name, message in table.loc[table["outcome"] == overview.FAILED, "message"].items():
        warn(f"{name} was not fitted: {message}")
    return Batch(summary, table, store.seed)


def _by_model(texts: Mapping[str, str]) -> str:
    return ". ".join(f"{name}: {text}" if len(texts) > 1 else text for name, text in texts.items() if text)


def _some(names: list[str]) -> str:
    return listed(names if len(names) <= 8 else [*names[:7], f"{len(names) - 7} more"])
