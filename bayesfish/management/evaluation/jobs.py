"""Share a rule's replicates among processes, and keep each as it is finished."""

import hashlib
import json
import logging
from contextlib import closing, suppress
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bayesfish.errors import InputError
from bayesfish.inference.workings import workings_of
from bayesfish.management.evaluation.folder import REPLICATES
from bayesfish.management.evaluation.loop import Loop, Paths, World
from bayesfish.support import executors
from bayesfish.support.executors import Outcome
from bayesfish.support.files import read_record, writing
from bayesfish.version import __version__

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Replicate:
    world: World
    rule: Any
    scale: float
    number: int

    def run(self) -> Outcome:
        paths = Loop(self.world, self.rule, np.array([self.number]), self.scale).run()
        return Outcome(record={name: values[0].tolist() for name, values in paths.items()})


@dataclass(frozen=True)
class Runner:
    """A runner shares a rule's replicates among processes. ``bar`` counts the replicates that need refits."""

    world: World
    out: Path | None
    workers: int
    client: Any
    bar: Any

    def paths(self, rule: Any, scale: float) -> Paths:
        count = len(self.world.truth.biomass)
        if not self.world.refits_for(rule):
            return Loop(self.world, rule, np.arange(count), scale).run()
        folder = self._folder(rule)
        done = {number: record for number in range(count) if (record := _kept(folder, number))}
        if done:
            logger.info("%d replicates are kept from an earlier run.", len(done))
        self.bar.total += count
        self.bar.update(len(done))
        jobs = (Replicate(self.world, rule, scale, number) for number in range(count) if number not in done)
        results = executors.on_cluster(jobs, self.client) if self.client else executors.locally(jobs, self.workers)
        with closing(results):
            for job, outcome in results:
                if outcome.error is not None:
                    raise InputError(f"replicate {job.number + 1}: {outcome.error}")
                done[job.number] = outcome.record
                _keep(folder, job.number, outcome.record)
                self.bar.update()
                if self.bar.disable and len(done) % max(count // 10, 1) == 0:
                    logger.info("%d of %d replicates are done.", len(done), count)
        return {name: np.array([done[number][name] for number in range(count)]) for name in done[0]}

    def _folder(self, rule: Any) -> Path | None:
        """Give the folder of a rule's replicates, named after all that decides the result.

        What decides that of a user's function cannot be known, so it is not kept.
        """
        if self.out is None or not (is_dataclass(rule) and type(rule).__module__.startswith("bayesfish.")):
            return None
        world = self.world
        settings = {name: value for name, value in vars(world).items() if isinstance(value, int | float | list | tuple)}
        arrays = [world.truth.biomass.tolist(), world.truth.capacity.tolist()]
        parts = [
            __version__,
            repr((rule, world.limit)),
            settings,
            arrays,
            world.data.to_dict(),
            workings_of(world.model).stored(),
        ]
        return self.out / REPLICATES / hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


def _kept(folder: Path | None, number: int) -> dict[str, Any]:
    return {} if folder is None else read_record(folder / f"{number}.json")


def _keep(folder: Path | None, number: int, record: dict[str, Any]) -> None:
    if folder is not None:
        with suppress(OSError):  # Writing the file will say why.
            folder.mkdir(parents=True, exist_ok=True)
        with writing(folder / f"{number}.json", overwrite=True) as scratch:
            scratch.write_text(json.dumps(record), encoding="utf-8")
