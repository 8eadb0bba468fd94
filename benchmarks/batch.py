"""Time and memory of ``bayesfish batch`` on simulated stocks of 20 to 60 years, against ``import pymc``. Linux only.

python benchmarks/batch.py [STOCKS...]
"""

import sys
import tempfile
from pathlib import Path

import pandas as pd
from stocks import fished
from timing import PROGRAM, measure, seconds_to_import_pymc


def main() -> None:
    for count in map(int, sys.argv[1:] or (10, 100)):
        with tempfile.TemporaryDirectory() as name:
            folder, tables = Path(name), {f"stock {i}": fished(i)[0].drop(columns="survey") for i in range(count)}
            pd.concat(tables, names=["stock"]).reset_index("stock").to_csv(folder / "stocks.csv", index=False)
            command = [PROGRAM, "batch", folder / "stocks.csv", "--by", "stock", "--seed", 1, "--out", folder / "out"]
            unit = seconds_to_import_pymc()
            (seconds, peak), (again, _) = (measure(command, folder / "cache") for _ in range(2))
            unit = (unit + seconds_to_import_pymc()) / 2
            outcomes = pd.read_csv(folder / "out/stocks.csv")["outcome"].value_counts().to_dict()
        print(f"{count} stocks: {seconds:.1f} s, {seconds / unit:.1f} x {unit:.2f} s; {peak:.0f} MB")
        print(f"  {outcomes}; a rerun takes {again:.1f} s")


if __name__ == "__main__":
    main()
