"""Time and memory of a closed-loop evaluation with full feedback, on a simulated stock of 30 years. Linux only.

python benchmarks/closed_loop.py [REPLICATES]

Each replicate has 10 assessments. The quick form runs beside it, to show what the refits add.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import PROGRAM, measure

import bayesfish as bf

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.stocks import continuous_table


def main(replicates: int = 200) -> None:
    table = continuous_table(process_sd=0.1, persistence=0.5, observation_sd=0.2)[:30].drop(columns="survey")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        bf.ProductionModel().fit(bf.read_fishery(table), random_seed=1).save(folder / "truth.nc")
        command = [PROGRAM, "evaluate", folder / "truth.nc", "--rule", "ices", "--years", 21, "--interval", 2]
        forms = {"full feedback": [], "quick": ["--estimation-sd", 0.3], "perfect": ["--estimation-sd", 0]}
        for form, options in forms.items():
            seconds, megabytes = measure([*command, "--replicates", replicates, *options, "--out", folder / form])
            row = pd.read_csv(folder / form / "performance.csv").select_dtypes(np.number).iloc[0]
            print(f"{form}: {seconds:.0f} s, {megabytes:.0f} MB; {row.round(3).to_dict()}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
