"""Wall time and peak memory of whole commands, against ``python -c "import pymc"``. Linux only.

BAYESFISH_PEERS=path/to/peers python benchmarks/command_line.py
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

REPEATS = 7


def measure(command: list[str], cache: Path) -> tuple[float, float]:
    """Seconds and megabytes."""
    environment = os.environ | {"BAYESFISH_CACHE": str(cache)}
    start = time.perf_counter()
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    program = str(Path(sys.executable).with_name("bayesfish"))
    albacore = str(Path(os.environ["BAYESFISH_PEERS"], "data", "albacore.csv"))
    with tempfile.TemporaryDirectory() as folder:
        fit = [program, "fit", albacore, "--model", "schaefer", "--out", folder, "--overwrite", "--seed"]
        runs: dict[str, list[tuple[float, float]]] = {}
        # The commands take turns, so that a busy spell of the machine slows them alike.
        for repeat in range(REPEATS):
            commands = {
                "import pymc": [sys.executable, "-c", "import pymc"],
                "--help": [program, "--help"],
                "first fit": [*fit, str(repeat)],
                "repeated fit": [*fit, str(repeat)],
            }
            for name, command in commands.items():
                runs.setdefault(name, []).append(measure(command, Path(folder, f"cache{repeat}")))
    seconds = {name: statistics.median(run[0] for run in each) for name, each in runs.items()}
    for name, each in runs.items():
        ratio, peak = seconds[name] / seconds["import pymc"], max(run[1] for run in each)
        print(f"{name:14}{seconds[name]:6.2f} s {ratio:6.2f} x {peak:6.0f} MB")


if __name__ == "__main__":
    main()
