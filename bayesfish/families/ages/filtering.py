"""Predict each observation from all those before it, by a Kalman filter that is linear about the fitted states."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from bayesfish.families.ages.structure import AgeTarget
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.inference.sampler.density import one_thread

_STEP = 1e-6
_STATES = ("log_numbers", "log_fishing")


def one_step_ahead(target: AgeTarget, draws: Mapping[str, Floats], chosen: NDArray[np.int64]) -> tuple[Floats, Floats]:
    """Give the mean and sd of each log observation, for the `chosen` draws of the parameters.

    Each is given the earlier years, and those that stand before it in its own year: the catch, and then the surveys.
    """
    centre = {name: draws[name].mean(axis=0) for name in _STATES}
    with one_thread():
        found = [_filtered(target, {name: each[draw] for name, each in draws.items()} | centre) for draw in chosen]
    means, sds = np.moveaxis(np.array(found), 1, 0)
    return means, sds


def _linearised(target: AgeTarget, values: Mapping[str, Floats]) -> tuple[Floats, Floats, Floats]:
    """Give the standardised errors of the process by year and state, those of the observations, and the latter's sds.

    Both have a first axis: the errors as they are, and then with each colour of states nudged.
    """
    states, inputs = target.states, target.inputs
    years, width = states.places.shape
    period, ages = states.reach + 1, target.layout.cells.shape[1]
    colours = np.arange(years * width).reshape(years, width) % (period * width)
    nudges = _STEP * (colours == np.arange(-1, period * width)[:, None, None])
    parts = nudges[..., :ages], nudges[..., ages:]
    moved = {name: values[name] + part.reshape(len(part), -1) for name, part in zip(_STATES, parts, strict=True)}
    stock = target.structure.equations({**values, **moved}, inputs, np)
    terms = stock.recruitment_errors(), stock.survival_errors(), stock.fishing_errors()
    later = np.concatenate([(each.error / each.sd).reshape(len(nudges), years - 1, -1) for each in terms], axis=-1)
    first = stock.first_year()
    mean, sd = stock.observations()
    process = np.concatenate([(first.error / first.sd)[:, None], later], axis=1)
    return process, (inputs["log_observed"] - mean) / sd, sd


def _filtered(target: AgeTarget, values: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Carry the states of the last few years, each year in its own place of a ring."""
    process, observed, error_sd = _linearised(target, values)
    process_slopes, observed_slopes = ((each[1:] - each[0]) / _STEP for each in (process, observed))
    width, period = target.states.width, target.states.reach + 1
    years = target.layout.observed["year"].to_numpy()
    mean, covariance = np.zeros(period * width), np.zeros((period * width, period * width))
    scores, inflation = np.empty((2, len(years)))
    for year in range(process.shape[1]):
        own = slice(year % period * width, (year % period + 1) * width)
        slopes = process_slopes[:, year].T
        inverse = np.linalg.inv(slopes[:, own])
        transition = np.eye(period * width)
        transition[own] = -inverse @ slopes
        transition[own, own] = 0
        mean, covariance = transition @ mean, transition @ covariance @ transition.T
        mean[own] -= inverse @ process[0, year]
        covariance[own, own] += inverse @ inverse.T

        rows = np.flatnonzero(years == year)
        if not len(rows):
            continue
        slopes = observed_slopes[:, rows].T
        root = np.linalg.cholesky(np.eye(len(rows)) + slopes @ covariance @ slopes.T)
        solved = linalg.solve_triangular(
            root, np.column_stack([observed[0, rows] + slopes @ mean, slopes @ covariance]), lower=True
        )
        scores[rows], gain, inflation[rows] = solved[:, 0], solved[:, 1:].T, np.diag(root)
        mean, covariance = mean - gain @ scores[rows], covariance - gain @ gain.T
    sd = error_sd * inflation
    return target.inputs["log_observed"] - sd * scores, sd
