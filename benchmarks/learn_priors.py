"""Learn the default priors of the production models from real stocks, and write them into the package.

python benchmarks/learn_priors.py DRAWS.pickle

- Productivity, the start and heavy fishing are described from the official answers: with an assessment's biomass,
  they give each stock's F_MSY and B_MSY.
- The priors on the sds and the autocorrelations maximise the likelihood of the stocks.
- Those on MSY, the shape and the level of fishing maximise the log density of the official status
  under the posterior. The likelihood would not do: noisy surveys are always well explained by a huge stock.

The last two reweight one fit of each stock under the priors START, which is kept in DRAWS.pickle.
"""

import pickle
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from real_scores import STATUS, Stock, stocks
from scipy import optimize, special, stats
from stocks import in_parallel

import bayesfish as bf
from bayesfish.families.biomass.production.target import fished_years
from bayesfish.families.biomass.statespace import learned

OF_STOCKS = ("msy", "shape", "fishing_level")
OF_ERRORS = ("process_sd", "observation_sd", "fishing_sd")
LOGNORMAL = (*OF_STOCKS, *OF_ERRORS)
CORRELATIONS = ("process_autocorrelation", "observation_autocorrelation")
# The fits are made under these, and reweighting them cannot reach further than a factor of exp(REACH).
START = {
    "msy": [0.5, 1.1],
    "shape": [1.1, 0.55],
    "fishing_level": [0.95, 0.8],
    "process_sd": [0.2, 0.5],
    "observation_sd": [0.2, 0.7],
    # With less, a very smooth series of catches would pass for an exact index.
    "fishing_sd": [0.22, 0.5, 0.08],
    # Nearer 1, an error is a change in the stock's curve, and the sampler cannot tell the two apart.
    "process_autocorrelation": [4, 2.5, 0.98],
    "observation_autocorrelation": [2.5, 3.5],
}
REACH = 0.4
# The scores are flat near their best, so a move from START has a normal prior with this sd.
MOVE_SD = 0.15
# Some spreads are set. A process sd near zero, or a correlation near its ends, makes the sampler diverge.
# The prior on an index's sd must also admit one as smooth as an assessment's biomass.
SET_LOG_SDS = {"process_sd": 0.35, "fishing_sd": 0.5, "observation_sd": 0.9}
CONCENTRATION = 9
MEANS = (1 / 3, 2 / 3)
# The density at an official answer is smoothed over this width, and this share of the answers may be wild.
SMOOTHING = 0.1
WILD = 0.02
# Real surveys are what users have, so their few answers count for more. Much more would make the priors unstable.
SURVEY_WEIGHT = 3
# Fishing counts as heavy above this quantile of the yearly catch over biomass.
HEAVY_QUANTILE = 0.75
# B/B_MSY in the first year.
LIGHTLY = 1.5
HEAVILY = 1.0

Draws = dict[str, np.ndarray]


def described(chosen: list[Stock]) -> dict[str, list[float]]:
    table = pd.DataFrame([_official(stock) for stock in chosen if stock.group == "assessed"])
    start, productivity = table["start"].dropna(), table.dropna(subset="log_f_msy")
    numbers = {
        "harvest_msy": _moments(productivity["log_f_msy"]),
        "initial_b_over_b_msy": _moments(start),
        "lightly fished": _moments(start[start >= np.log(LIGHTLY)]),
        "heavily fished": _moments(start[start < np.log(HEAVILY)]),
    }
    rates = pd.concat(each.table["catch"] / each.table["index"] for each in chosen if each.group == "assessed")
    numbers["heavy_fishing"] = [round(rates.quantile(HEAVY_QUANTILE), 1)]
    # A line through the classes, since the highest has few stocks.
    rank = productivity["resilience"].map({name: place for place, name in enumerate(learned.RESILIENCE)})
    factor, power, log_sd = _line(rank, productivity["log_f_msy"])
    numbers |= {name: [factor * np.exp(power * place), log_sd] for place, name in enumerate(learned.RESILIENCE)}
    for trait in ("natural_mortality", "max_age"):
        numbers[trait] = _line(np.log(productivity[trait]), productivity["log_f_msy"])
    return numbers


def _official(stock: Stock) -> dict:
    last, facts = stock.table.set_index("year").loc[stock.facts["last_year"]], stock.facts
    f_msy = last["catch"] / last["index"] / facts["f_over_f_msy"]
    first_status = stock.table["index"].iloc[0] / last["index"] * facts["b_over_b_msy"]
    traits = facts[["resilience", "natural_mortality", "max_age"]].to_dict()
    return traits | {"log_f_msy": np.log(f_msy) if 0 < f_msy < np.inf else np.nan, "start": np.log(first_status)}


def _moments(logs: pd.Series) -> list[float]:
    return [np.exp(logs.mean()), logs.std()]


def _line(x: pd.Series, logs: pd.Series) -> list[float]:
    """The factor, the slope and the scatter."""
    known = x.notna()
    line = stats.linregress(x[known], logs[known])
    return [np.exp(line.intercept), line.slope, np.std(logs[known] - line.intercept - line.slope * x[known], ddof=2)]


def draws_of(stock: Stock) -> Draws:
    """Each as the prior sees it, with the log density of the priors that made them."""
    warnings.simplefilter("ignore")
    data = stock.data()
    priors = learned.defaults("pella_tomlinson", {**learned.LEARNED, **START})
    settings = {"draws": 700, "tune": 200, "chains": 2, "target_accept": 0.85, "retries": 0, "cores": 1}
    fit = bf.ProductionModel("pella_tomlinson", priors=priors).fit(data, random_seed=1, progressbar=False, **settings)
    draws = {name: fit.pooled(name) for name in (*LOGNORMAL, *CORRELATIONS) if name != "fishing_level"}
    draws["msy"] = draws["msy"] / np.nanmax(data.catch)
    draws["fishing_level"] = fit.pooled("yearly_harvest_over_harvest_msy")[:, fished_years(data.catch)].mean(axis=1)
    draws = {name: each.reshape(len(each), -1) for name, each in draws.items()}
    draws["log_prior"] = _log_prior(draws, START)
    draws["near_official"] = np.array(
        [_near(fit, stock, *names) for names in STATUS.values() if stock.facts.get(names[1], 0) > 0]
    )
    return draws


def _near(fit: bf.Fit, stock: Stock, quantity: str, column: str) -> np.ndarray:
    ours = fit.draws["posterior"][f"yearly_{quantity}"].sel(year=stock.facts["last_year"]).to_numpy().ravel()
    gap = np.log(np.maximum(ours, 1e-9) / stock.facts[column])
    return (1 - WILD) * stats.norm.pdf(gap, 0, SMOOTHING) + WILD * stats.norm.pdf(gap, 0, 2) + 1e-9


def _log_prior(draws: Draws, numbers: dict) -> np.ndarray:
    total = 0.0
    for name in LOGNORMAL:
        median, log_sd, *lower = numbers[name]
        total = total - (special.log_ndtr(np.log(median / lower[0]) / log_sd) if lower else 0)
        total = total - ((np.log(draws[name] / median) / log_sd) ** 2 / 2 + np.log(log_sd)).sum(axis=1)
    for name in CORRELATIONS:
        alpha, beta, *upper = numbers[name]
        total = total - np.log(special.betainc(alpha, beta, min([1, *upper])))
        value = draws[name][:, 0]
        total = total + (alpha - 1) * np.log(value) + (beta - 1) * np.log1p(-value) - special.betaln(alpha, beta)
    return total


def fitted(chosen: list[Stock], draws: dict[str, Draws]) -> dict[str, list[float]]:
    observed = [draws[stock.key] for stock in chosen if stock.group != "assessed"]
    assessed = [draws[stock.key] for stock in chosen if stock.group == "assessed"]

    def likelihood(group: list[Draws], numbers: dict) -> float:
        return sum(np.log(_weights(own, numbers).mean()) for own in group)

    def agreement(numbers: dict) -> float:
        of_observed, of_assessed = (
            sum(_log_scores(own, numbers).sum() for own in group) for group in (observed, assessed)
        )
        return SURVEY_WEIGHT * of_observed + of_assessed

    # An assessment's biomass is smoother than any observation. It shows how errors persist, but not their size.
    numbers = _best(START, ("process_autocorrelation",), partial(likelihood, observed + assessed))
    numbers = _best(numbers, (*OF_ERRORS, "observation_autocorrelation"), partial(likelihood, observed))
    return _best(numbers, OF_STOCKS, agreement)


def _weights(draws: Draws, numbers: dict) -> np.ndarray:
    return np.exp(_log_prior(draws, numbers) - draws["log_prior"])


def _log_scores(draws: Draws, numbers: dict) -> np.ndarray:
    weights = _weights(draws, numbers)
    return np.log(draws["near_official"].reshape(-1, len(weights)) @ weights / weights.sum())


def _best(numbers: dict, names: tuple[str, ...], score: Callable[[dict], float]) -> dict:
    """With these priors moved to where the score is highest."""

    def moved(point: np.ndarray) -> dict:
        found = dict(numbers)
        for name, (shift, stretch) in zip(names, point.reshape(-1, 2), strict=True):
            first, second, *bound = numbers[name]
            if name in CORRELATIONS:
                mean = np.clip(first / (first + second) + shift / 2, *MEANS)
                found[name] = [CONCENTRATION * mean, CONCENTRATION * (1 - mean), *bound]
            else:
                found[name] = [first * np.exp(shift), SET_LOG_SDS.get(name, second * np.exp(stretch / 2)), *bound]
        return found

    def cost(point: np.ndarray) -> float:
        return point @ point / (2 * MOVE_SD**2) - score(moved(point))

    count = 2 * len(names)
    return moved(optimize.minimize(cost, np.zeros(count), bounds=[(-REACH, REACH)] * count, tol=1e-6).x)


def learn(chosen: list[Stock], draws: dict[str, Draws]) -> dict[str, list[float]]:
    numbers = described(chosen) | fitted(chosen, draws)
    return {name: [float(f"{each:.2g}") for each in values] for name, values in numbers.items()}


def kept_draws(path: Path) -> dict[str, Draws]:
    if not path.exists():
        everything = stocks()
        names = [stock.key for stock in everything]
        path.write_bytes(pickle.dumps(dict(zip(names, in_parallel(draws_of, everything), strict=True))))
    return pickle.loads(path.read_bytes())


def write(numbers: dict[str, list[float]]) -> None:
    """The package's numbers, and the lines of the catalogue that state them."""
    head = (
        "# Written by benchmarks/learn_priors.py, from the RAM Legacy Stock Assessment Database (in the extract of\n"
        "# Ovando et al. 2021) and ICES stocks, with traits from FishLife and FishBase. A lognormal has its median,\n"
        "# its log-sd and any lower bound; a correlation its alpha, its beta and any upper bound; and a trait the\n"
        "# factor, the power and the log-sd of F_MSY.\n"
    )
    learned.FILE.write_text(head + "".join(f'"{name}" = {values}\n' for name, values in numbers.items()))
    for curve in learned.CURVES:
        path = Path(__file__).parents[1] / "models" / f"{curve}.toml"
        priors = learned.defaults(curve, numbers)
        if curve in learned.SET_SHAPES:
            del priors["shape"]
        lines = [
            f"{name} = {{ {', '.join(map(_as_toml, prior.to_dict().items()))} }}\n" for name, prior in priors.items()
        ]
        path.write_text(path.read_text().partition("[priors]\n")[0] + "[priors]\n" + "".join(lines))


def _as_toml(item: tuple[str, object]) -> str:
    key, value = item
    return f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value:g}"


if __name__ == "__main__":
    write(learn(stocks(), kept_draws(Path(sys.argv[1]))))
    print(learned.FILE.read_text())
