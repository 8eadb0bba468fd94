"""The constant harvest rate that yields most in the long run, found by simulating each stock."""

from dataclasses import replace

import numpy as np

from bayesfish.posterior.parameters import Floats
from bayesfish.statespace.dynamics import Fishing
from bayesfish.statespace.population import Population

_SHARES = np.linspace(0.1, 1.1, 11)
_RUNS = 12
_SETTLING = 50
_YEARS = 200


def best_by_simulation(stocks: Population, seed: int) -> tuple[Floats, Floats]:
    """For each stock, that rate and its mean yearly catch. Every rate meets the same noise."""
    count = len(stocks.biomass)
    runs = stocks.take(np.repeat(np.arange(count), _RUNS))
    runs = replace(runs, biomass=runs.b_msy)
    yields = np.array([_mean_catch(runs, share, seed).reshape(count, _RUNS).mean(axis=1) for share in _SHARES])

    # The top of the parabola through the best share and its neighbours.
    best = yields.argmax(axis=0).clip(1, len(_SHARES) - 2)
    below, middle, above = (yields[best + side, np.arange(count)] for side in (-1, 0, 1))
    slope = (above - below) / 2
    bend = np.maximum(2 * middle - below - above, 1e-300)
    offset = slope / np.maximum(bend, np.abs(slope))
    share = _SHARES[best] + offset * (_SHARES[1] - _SHARES[0])
    return share * stocks.harvest_msy, middle + offset * (slope - bend * offset / 2)


def _mean_catch(stock: Population, share: float, seed: int) -> Floats:
    rng = np.random.default_rng(seed)
    fishing = Fishing(share * stock.harvest_msy, is_rate=True)
    total = np.zeros_like(stock.biomass)
    for year in range(-_SETTLING, _YEARS):
        stock = stock.fished(fishing, rng)
        if year >= 0:
            total += stock.last_catch
    return total / _YEARS
