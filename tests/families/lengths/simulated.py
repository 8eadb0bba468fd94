"""A simulated stock that shares no code with the length models: monthly steps, and fish that keep their own L_inf."""

import numpy as np
import pandas as pd
from scipy import stats

import bayesfish as bf

LIFE = {"L_inf": 60.0, "k": 0.2, "M": 0.3, "L50": 34.0, "L95": 41.0}
LOG_SDS = {"L_inf": 0.05, "k": 0.12, "M": 0.15, "L50": 0.04, "L95": 0.04}
PRIORS = {name: bf.LogNormal(median=value, log_sd=LOG_SDS[name]) for name, value in LIFE.items()}
EDGES = np.arange(0, 102, 2.0)
MONTHS = 12


def drawn_life(rng):
    life = {name: value * rng.lognormal(0, LOG_SDS[name]) for name, value in LIFE.items()}
    life |= {"length_cv": rng.lognormal(np.log(0.1), 0.25), "fecundity_power": rng.lognormal(np.log(3), 0.04)}
    return life | {"L95": max(life["L95"], life["L50"] + 0.1)}


def logistic(x, half, full):
    return 0.5 + 0.5 * np.tanh(np.log(19) * (x - half) / (full - half) / 2)


class Stock:
    """Arrays are by age in months, and by growth type."""

    def __init__(self, life=LIFE, sl50=30.0, dome=0.0, steepness=0.75):
        self.m, self.steepness = life["M"], steepness
        ages = (np.arange(int(8 / life["M"]) * MONTHS)[:, None] + 0.5) / MONTHS
        self.sizes = 1 + life.get("length_cv", 0.1) * stats.norm.ppf((np.arange(31) + 0.5) / 31)
        self.length = life["L_inf"] * self.sizes * (1 - np.exp(-life["k"] * ages))
        self.weight = 1e-5 * self.length ** life.get("fecundity_power", 3)
        self.eggs = self.weight * logistic(self.length, life["L50"], life["L95"])
        self.selectivity = logistic(self.length, sl50, sl50 + 7) * (1 - dome * logistic(self.length, 48, 58))

    def steady(self, f):
        """Give the survivors of one recruit at the middle of each month."""
        died = (self.m + f * self.selectivity) / MONTHS
        return np.exp(died / 2 - np.cumsum(died, axis=0))

    def spr(self, f):
        return (self.steady(f) * self.eggs).sum() / (self.steady(0) * self.eggs).sum()

    def at_length(self, caught):
        return np.histogram(self.length, EDGES, weights=caught)[0]

    def run(self, fishing, deviations, spawning_months=MONTHS):
        """Fish from the unfished state. Recruits come in over the first months, from the spawners of 1 January."""
        is_born = np.arange(MONTHS) < spawning_months
        numbers, rows, h = (
            self.steady(0) / self.steady(0)[0] * np.resize(np.roll(is_born[::-1], 1), len(self.length))[:, None],
            [],
            self.steepness,
        )
        unfished = (numbers * self.eggs).sum()
        for f, deviation in zip(fishing, deviations, strict=True):
            depletion = (numbers * self.eggs).sum() / unfished
            recruits = 4 * h * depletion / (1 - h + (5 * h - 1) * depletion) * deviation
            z = self.m + f * self.selectivity
            alive, survival = 0, np.exp(-z / MONTHS)
            for month in range(MONTHS):
                numbers[0] = recruits * is_born[month]
                alive += numbers * (1 - survival) / z
                numbers = np.roll(numbers * survival, 1, axis=0)
            seen = alive * self.selectivity
            biomass = (seen * self.weight).sum()
            rows.append((depletion, self.spr(f), f * biomass, biomass, self.at_length(seen)))
        return pd.DataFrame(rows, columns=["depletion", "spr", "catch", "biomass", "at_length"])


def sampled(rng, at_length, years, hauls=15, fish=30):
    """Each haul has its own mean length, so that its fish are not independent."""
    middles = EDGES[:-1] + 1
    rows = []
    for year, caught in zip(years, at_length, strict=True):
        shares = caught * np.exp(rng.normal(0, 0.03, (hauls, 1)) * middles)
        counts = rng.multinomial(fish, shares / shares.sum(axis=1, keepdims=True)).sum(axis=0)
        rows.append(pd.DataFrame({"year": year, "length (cm)": EDGES[:-1].astype(int), "count": counts}))
    return pd.concat(rows).query("count > 0").reset_index(drop=True)


def steady_lengths(seed, life=LIFE, f_over_m=1.0, years=5, dome=0.0):
    """Give samples of a stock at equilibrium, and its SPR."""
    stock = Stock(life, dome=dome)
    f = f_over_m * life["M"]
    caught = stock.at_length(stock.steady(f) * stock.selectivity)
    return sampled(np.random.default_rng(seed), [caught] * years, 2001 + np.arange(years)), stock.spr(f)


def fishery(
    seed, life=LIFE, f_over_m=1.2, years=30, sampled_years=15, dome=0.0, pulse=1.0, recruitment_sd=0.5, fishing_sd=0.06
):
    """F rises for half the years, and then wanders. A `pulse` multiplies the fifth year class from the last."""
    rng = np.random.default_rng(seed)
    ramp = np.minimum(np.arange(1, years + 1) / (years / 2), 1)
    fishing = f_over_m * life["M"] * ramp * np.exp(np.cumsum(rng.normal(0, fishing_sd, years)))
    deviations = rng.lognormal(-(recruitment_sd**2) / 2, recruitment_sd, years)
    deviations[-5] *= pulse
    truth = Stock(life, dome=dome, steepness=0.2 + 0.8 * rng.beta(6, 2.5)).run(fishing, deviations)
    truth.index = 2021 - years + np.arange(years)
    recent = truth.iloc[-sampled_years:]
    catches = pd.DataFrame(
        {
            "catch (t)": (5 * truth["catch"] * rng.lognormal(0, 0.05, years)).round(1),
            "survey": (0.01 * recent["biomass"] * rng.lognormal(0, 0.2, sampled_years)).round(3),
        }
    )
    return catches.rename_axis("year").reset_index(), sampled(rng, recent["at_length"], recent.index), truth
