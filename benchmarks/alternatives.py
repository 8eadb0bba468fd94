"""What our compiler saves, and what continuous time costs, as whole ``bayesfish fit`` commands.

python benchmarks/alternatives.py [REPEATS]

Each command runs once untimed, so that our cache and PyTensor's are both full. The stock is simulated. Linux only.
"""

import statistics
import sys
import tempfile
from pathlib import Path

from stocks import fished
from timing import PROGRAM, measure


def main() -> None:
    seconds: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        fished(1, years=40)[0].drop(columns="survey").to_csv(folder / "stock.csv", index=False)
        for seed in range(1 + (int(sys.argv[1]) if sys.argv[1:] else 5)):
            fit = ["fit", folder / "stock.csv", "--model", "schaefer", "--seed", seed, "--out", folder / "out"]
            fit.append("--overwrite")
            commands = {
                "the default": [PROGRAM, *fit],
                "the yearly step": [PROGRAM, *fit, "--set", "dynamics=yearly"],
                "PyTensor's backend": [PROGRAM, *fit, "--sampler", "nutpie_standard"],
            }
            for label, command in commands.items():
                seconds.setdefault(label, []).append(measure(command, folder / "cache")[0])
    for label, (first, *later) in seconds.items():
        print(f"{label:20}{statistics.median(later):6.1f} s; {first:6.1f} s the first time")


if __name__ == "__main__":
    main()
