"""Productivity and catchability that change through time, for any biomass model.

A model has a change only if it has a prior on it. The one exception is the effect of a covariate, which the table
brings. docs/changes.md has the equations.
"""

from bayesfish.statespace.changes.equations import Changes
from bayesfish.statespace.changes.notes import cautions, remarks
from bayesfish.statespace.changes.priors import (
    EFFECT,
    QUANTITIES,
    SHOCKS,
    WANDERING,
    check_prior_on,
    priors_for_data,
    priors_for_part,
    without_changes,
)
from bayesfish.statespace.changes.timeline import Timeline

__all__ = [
    "EFFECT",
    "QUANTITIES",
    "SHOCKS",
    "WANDERING",
    "Changes",
    "Timeline",
    "cautions",
    "check_prior_on",
    "priors_for_data",
    "priors_for_part",
    "remarks",
    "without_changes",
]
