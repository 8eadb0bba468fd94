"""The work on one stock, which may be done on another machine."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayesfish.inference.model import Model
from bayesfish.inference.workings import workings_of
from bayesfish.support.executors import Outcome
from bayesfish.support.files import csv_text
from bayesfish.version import __version__


def seed_of(name: str, seed: int) -> int:
    return int.from_bytes(hashlib.sha256(f"{seed} {name}".encode(errors="backslashreplace")).digest()[:4], "big")


@dataclass(frozen=True)
class Job:
    stock: str
    data: Any
    models: list[Model[Any]]
    seed: int
    sampling: dict[str, Any]

    def fingerprint(self) -> str:
        """Give a hash that changes with all that decides the result, and not with the stock's place in its file."""
        data = {key: value for key, value in self.data.to_dict().items() if key not in ("notes", "headers")}
        if "rows" in data:
            data["rows"] = data["rows"]["data"]
        parts = [data, [workings_of(model).stored() for model in self.models], self.seed, self.sampling, __version__]
        return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()

    def run(self) -> Outcome:
        return _fit(self)


def _fit(job: Job) -> Outcome:
    from bayesfish.diagnostics.checks.results import checklist_table
    from bayesfish.diagnostics.checks.running import check
    from bayesfish.diagnostics.checks.trust import doubts
    from bayesfish.inference.fit import file_of

    files = {}
    summaries = {}
    models = {}
    checks = {}
    for model in job.models:
        fit = model.fit(job.data, random_seed=job.seed, cores=1, progressbar=False, **job.sampling)
        files[f"{model.name}.nc"] = file_of(fit)
        summaries[model.name] = fit.summary()
        checks[model.name] = check(fit, peels=0)
        models[model.name] = {
            "checks": checks[model.name].tally(),
            "doubts": doubts(fit, [checks[model.name]]),
            "converged": fit.converged,
            "notes": fit.cautions(),
            "probabilities": fit.probabilities().to_dict(),
        }
    summary = pd.concat(summaries, names=["model"]).reset_index()
    files["summary.csv"] = csv_text(summary).encode()
    files["checks.csv"] = csv_text(checklist_table(checks)).encode()
    return Outcome(files, {"models": models, "summary": summary.to_dict("list")})
