"""Productivity and catchability that change through time, for any biomass model.

A model has a change only if it has a prior on it. The one exception is the effect of a covariate, which the table
brings. docs/changes.md has the equations.
"""

from bayesfish.families.biomass.statespace.changes.equations import Changes
from bayesfish.families.biomass.statespace.changes.notes import cautions, remarks
from bayesfish.families.biomass.statespace.changes.priors import (
    EFFECT,
    QUANTITIES,
    SHOCKS,
    WANDERING,
    check_prior_on,
    priors_for_data,
    priors_for_part,
    without_changes,
)
from bayesfish.families.biomass.statespace.changes.timeline import Timeline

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
