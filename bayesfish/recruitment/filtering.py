"""Predict each year's recruits from the pairs before it."""

import numpy as np

from bayesfish.posterior.parameters import Floats
from bayesfish.recruitment.target import RecruitmentTarget


def one_step_ahead(target: RecruitmentTarget, values: dict[str, Floats], draws: int) -> tuple[Floats, Floats]:
    """By draw and pair: the mean and sd of the observed log recruits."""
    structure = target.structure
    inputs = target.inputs
    persistence = structure.persistence(values, inputs)
    error_sd = structure.get("recruits_error_sd", values, inputs)
    parts = (
        *structure.process(values, inputs, np),
        *(0.0 if each is None else each for each in (persistence, error_sd)),
    )
    shape = draws, len(inputs["log_recruits"])
    curve, sd, persistence, error_sd = (np.broadcast_to(each, shape).T for each in parts)
    # A Kalman filter on the standardised residual.
    residual = 0.0
    variance = 1.0
    means = []
    sds = []
    for i, observed in enumerate(inputs["log_recruits"]):
        residual = persistence[i] * residual
        variance = 1 - persistence[i] ** 2 * (1 - variance)
        means.append(curve[i] + sd[i] * residual)
        sds.append(np.sqrt(sd[i] ** 2 * variance + error_sd[i] ** 2))
        gain = sd[i] * variance / sds[-1] ** 2
        residual = residual + gain * (observed - means[-1])
        variance = variance * (1 - gain * sd[i])
    return np.transpose(means) + np.log(target.unit_recruits), np.transpose(sds)
