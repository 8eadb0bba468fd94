"""Wall time and peak memory of whole commands, against ``python -c "import pymc"``. Linux only.

BAYESFISH_PEERS=path/to/peers python benchmarks/command_line.py [REPEATS]
"""

import os
import statistics
import sys
import tempfile
from pathlib import Path

from timing import IMPORT_PYMC, PROGRAM, measure


def main() -> None:
    data = Path(os.environ["BAYESFISH_PEERS"], "data")
    swordfish = [
        data / "swordfish_catch.csv",
        "--index",
        data / "swordfish_cpue.csv",
        "--se",
        data / "swordfish_se.csv",
    ]
    runs: dict[str, list[tuple[float, float]]] = {}
    # The commands take turns, so that a busy spell of the machine slows them alike.
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 5):
        with tempfile.TemporaryDirectory() as folder:
            output = ["--out", folder, "--overwrite", "--seed", seed]
            fit, assess = (
                [PROGRAM, "fit", data / "albacore.csv", "--model", "schaefer"],
                [PROGRAM, "assess", *swordfish],
            )
            commands = {
                "import pymc": (IMPORT_PYMC, "one"),
                "--help": ([PROGRAM, "--help"], "one"),
                "first fit": ([*fit, *output], "one"),
                "repeated fit": ([*fit, *output], "one"),
                "first assess": ([*assess, *output], "other"),
                "repeated assess": ([*assess, *output], "other"),
                "with --no-refits": ([*assess, *output, "--no-refits"], "other"),
            }
            for name, (command, cache) in commands.items():
                runs.setdefault(name, []).append(measure(command, Path(folder, cache)))
    seconds = {name: statistics.median(run[0] for run in each) for name, each in runs.items()}
    for name, each in runs.items():
        ratio, peak = seconds[name] / seconds["import pymc"], max(run[1] for run in each)
        print(f"{name:18}{seconds[name]:6.2f} s {ratio:6.2f} x {peak:6.0f} MB")


if __name__ == "__main__":
    main()
