"""Score the default models on real stocks with official answers, cross-validated by species.

python benchmarks/real_stocks.py [--draws DRAWS.pickle] [--models schaefer,jabba,ensemble] [--every N] [--quick]

With --draws, each stock is fitted under priors that learn_priors.py learned without its species. Otherwise it has the
package's own, which have seen it.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from real_fits import QUICK, add_options, fit_all, priors_by_fold, use_fold_of
from real_scores import SETS, STATUS, Stock, inside, status_scores, stocks
from stocks import in_parallel

import bayesfish as bf
from bayesfish.assessment.review import ENSEMBLE
from bayesfish.diagnostics.checks.trust import doubts


def score(names: list[str], by_fold: list[dict], quick: bool, stock: Stock) -> list[dict]:
    warnings.simplefilter("ignore")
    use_fold_of(stock, by_fold)
    rows = {name: {"stock": stock.name, "set": stock.group, "model": name} for name in names}
    fits, seconds = fit_all(names, stock.data(), QUICK if quick else {})
    for name, row in rows.items():
        row |= status_scores(stock, fits[name])
        if not quick and name != ENSEMBLE:
            row |= {"CPU seconds": seconds[name], "converged": fits[name].converged, **verdicts(fits[name])}
    return list(rows.values())


def verdicts(fit: bf.Fit) -> dict[str, object]:
    checks = bf.check(fit, peels=0)
    reasons = doubts(fit, [checks])
    failed = (checks.checklist["result"] == "fail").any()
    return {"doubted": bool(reasons), "failed": failed, "reasons": "; ".join(reasons)}


def summarise(rows: pd.DataFrame) -> pd.Series:
    """From a row of scores for each stock."""
    summary = {"stocks": len(rows)}
    for label in STATUS:
        if f"{label} error" in rows and rows[f"{label} error"].notna().any():
            summary[f"{label}: factor off"] = np.exp(rows[f"{label} error"].abs().median())
            summary[f"{label}: median ratio"] = np.exp(rows[f"{label} error"].median())
            summary[f"{label}: inside 95%"] = inside(rows[f"{label} rank"], 0.95)
    if "converged" in rows:
        summary["converged"] = rows["converged"].mean()
        summary |= {f"CPU seconds: {name}": rows["CPU seconds"].agg(name) for name in ("median", "mean", "max")}
    return pd.Series(summary)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser)
    parser.add_argument("--sets", default=",".join(SETS))
    parser.add_argument("--quick", action="store_true", help="short chains, with no retries and no checks")
    options = parser.parse_args()
    job = partial(score, options.models.split(","), priors_by_fold(options.draws), options.quick)
    chosen = stocks(tuple(options.sets.split(",")))[:: options.every]
    rows = pd.DataFrame([row for stock in in_parallel(job, chosen) for row in stock])
    if options.rows:
        rows.to_csv(options.rows, index=False)
    for keys in (["model", "set"], ["set", "model", "doubted"], ["set", "model", "failed"]):
        if keys[-1] in rows:
            print(
                pd.DataFrame({key: summarise(own) for key, own in rows.groupby(keys)}).round(2).to_string(), end="\n\n"
            )
    held = inside(rows.filter(like="rank").stack(), 0.95)
    if not held >= options.least:
        raise SystemExit(f"Only {held:.0%} of the answers lie in the 95% intervals.")


if __name__ == "__main__":
    main()
