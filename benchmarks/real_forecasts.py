"""Score forecasts of real stocks against what happened: biomass five and fifteen years on, and next year's surveys.

python benchmarks/real_forecasts.py [--models schaefer,jabba,ensemble] [--scores biomass,surveys] [--every N]

Each stock is fitted without its last years, with short chains. --draws is as in real_stocks.py.
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd
from real_fits import QUICK, add_options, fit_all, priors_by_fold, use_fold_of
from real_scores import Stock, aged_stocks, crps, inside, stocks
from scipy import special
from stocks import in_parallel

import bayesfish as bf
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.policies import State

HORIZON = 5
LONG_RUN = 15
CUTS = (5, 10, LONG_RUN + 1)
"""The years left out of each fit. The long run starts in the first of the deepest cut's."""
LEAST_FITTED = 20
LEAST_FOR_LONG_RUN = 40
SURVEY_YEARS = 5
# In the biomass, relative to the start. A collapse counts as the least.
LEAST_CHANGE = 0.01
DEEP_FALL = 1 / 20
GREAT_RISE = 5
LARGEST_RATE = 3


def _scores(changes: np.ndarray, outcome: float) -> dict[str, float]:
    """Both are ratios of biomass to that at the start."""
    logs = np.log(np.maximum(changes, LEAST_CHANGE))
    return {
        "outcome": np.log(outcome),
        "rank": np.mean(changes < outcome),
        "crps": crps(logs, np.log(outcome)),
        "p_collapse": np.mean(changes < DEEP_FALL),
        "p_great_rise": np.mean(changes > GREAT_RISE),
    }


def five_years(stock: Stock, fit: bf.Fit, cut: int) -> dict[str, float]:
    """Under the catches that were taken. The fit has its last year's, so the biomass five years on needs four more."""
    later = stock.table[-cut - 1 :][: HORIZON + 1]
    *interim, last = later["catch"].iloc[1:-1]
    projection = bf.project(fit, catch=last, interim_catch=interim, years=HORIZON - 1)
    biomass = projection.trajectories()["biomass"][0, -1].to_numpy()
    now = fit.draws["posterior"]["biomass"][..., -1].to_numpy().ravel()
    return _scores(biomass / now, later["index"].iloc[-1] / later["index"].iloc[0])


def long_run(stock: Stock, fit: bf.Fit) -> dict[str, float]:
    """Each run is fished at the catch over index that followed, scaled by its own biomass in the first year."""
    later = stock.table[-LONG_RUN - 1 :]
    relative = (later["index"] / later["index"].iloc[0]).to_numpy()
    first = []

    def as_it_was_fished(state: State) -> np.ndarray:
        if state.policy_year == 0:
            first[:] = [state.biomass]
        catch = later["catch"].iloc[state.policy_year] / relative[state.policy_year]
        return state.catch_at(np.minimum(catch / np.maximum(first[0], 1e-9), LARGEST_RATE))

    biomass = bf.project(fit, rule=as_it_was_fished, years=LONG_RUN).trajectories()["biomass"][0, -1].to_numpy()
    return _scores(biomass / first[0], relative[-1])


def of_biomass(names: list[str], stock: Stock) -> list[dict]:
    rows = []
    for cut in (cut for cut in CUTS if len(stock.table) - cut >= LEAST_FITTED):
        fits, _ = fit_all(names, stock.data(without=cut), QUICK)
        for name in names:
            label = {"stock": stock.name, "model": name}
            rows.append(label | {"score": "five years", "part": cut} | five_years(stock, fits[name], cut))
            if cut == CUTS[-1] and len(stock.table) >= LEAST_FOR_LONG_RUN:
                rows.append(label | {"score": "long run", "part": cut} | long_run(stock, fits[name]))
    return rows


def of_surveys(names: list[str], stock: Stock) -> list[dict]:
    """The parameters are fitted without the last years. A filter then takes in one year after another."""
    values = stock.table.set_index("year").drop(columns="catch")
    last = values.dropna(how="all").index[-1]
    cut = int(stock.table["year"].iloc[-1] - last + SURVEY_YEARS)
    try:
        early = stock.data(without=cut)
        fits, _ = fit_all(names, early, QUICK)
    except bf.InputError:  # Too little comes before those years.
        return []
    data = stock.data()
    series, places = np.nonzero(np.isfinite(data.index.T))
    observed = np.log(data.index[places, series])
    is_known = np.isin(np.array(data.index_names)[series], early.index_names)
    follows_on = np.append(False, (np.diff(series) == 0) & (np.diff(places) == 1))
    scored = np.flatnonzero(is_known & follows_on & (data.years[places] > last - SURVEY_YEARS))
    rows = []
    for name in names:
        ahead = [workings_of(model).filter(data, draws, 1).beyond() for model, draws in fits[name].members()]
        means, scores = (np.vstack([getattr(each, part) for each in ahead]) for part in ("mean", "score"))
        rows += [
            {"stock": stock.name, "model": name, "score": "surveys", "part": stock.group}
            | {"error": abs(observed[place] - np.median(means[:, place]))}
            | {"naive_error": abs(observed[place] - observed[place - 1])}
            | {"rank": special.ndtr(scores[:, place]).mean()}
            for place in scored
        ]
    return rows


def score(names: list[str], by_fold: list[dict], stock: Stock) -> list[dict]:
    warnings.simplefilter("ignore")
    use_fold_of(stock, by_fold)
    return (of_biomass if stock.group == "assessed" else of_surveys)(names, stock)


def summarise(rows: pd.DataFrame) -> pd.Series:
    summary = {"stocks": rows["stock"].nunique(), "forecasts": len(rows)}
    summary |= {"inside 95%": inside(rows["rank"], 0.95), "inside 50%": inside(rows["rank"], 0.5)}
    if rows["score"].iloc[0] == "surveys":
        by_stock = rows.groupby("stock")[["error", "naive_error"]].mean()
        return pd.Series(
            summary | {"log error": by_stock["error"].mean(), "last year's": by_stock["naive_error"].mean()}
        )
    outcomes = rows["outcome"].to_numpy()
    collapsed = outcomes < np.log(DEEP_FALL)
    return pd.Series(
        summary
        | {
            "CRPS over no model's": rows["crps"].mean() / np.mean([crps(outcomes, each) for each in outcomes]),
            "collapse: predicted": rows["p_collapse"].mean(),
            "collapse: observed": collapsed.mean(),
            "collapse: Brier score": ((rows["p_collapse"] - collapsed) ** 2).mean(),
            "collapse: false alarms over 50%": ((rows["p_collapse"] > 0.5) & ~collapsed).sum(),
            "fivefold rise: predicted": rows["p_great_rise"].mean(),
            "fivefold rise: observed": np.mean(outcomes > np.log(GREAT_RISE)),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_options(parser)
    parser.add_argument("--scores", default="biomass,surveys")
    options = parser.parse_args()
    chosen = []
    if "biomass" in options.scores:
        chosen += [each for each in stocks(("assessed",)) if each.table["index"].notna().all()]
    if "surveys" in options.scores:
        chosen += stocks(("surveyed", "ices")) + aged_stocks()
    job = partial(score, options.models.split(","), priors_by_fold(options.draws))
    rows = pd.DataFrame([row for stock in in_parallel(job, chosen[:: options.every]) for row in stock])
    if options.rows:
        rows.to_csv(options.rows, index=False)
    for name, own in pd.concat([rows, rows.assign(part="all")]).groupby("score"):
        table = pd.DataFrame({key: summarise(part) for key, part in own.groupby(["model", "part"], sort=False)})
        print(f"{name}:\n{table.round(3).to_string()}\n")
    if not inside(rows["rank"], 0.95) >= options.least:
        raise SystemExit(f"Only {inside(rows['rank'], 0.95):.0%} of what happened lies in the 95% intervals.")


if __name__ == "__main__":
    main()
