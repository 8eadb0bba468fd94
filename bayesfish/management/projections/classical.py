"""The classical fit as a stock to project."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

from bayesfish.families.capabilities import ClassicalSpread
from bayesfish.families.stock import Stock
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.policies import Interim, Policy
from bayesfish.management.projections.populations import projectable

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit


@dataclass(frozen=True)
class ClassicalStock:
    """A classical stock is one stock with no noise.

    ``fit`` is None if its parameters were given, and so have no error.
    """

    stock: Stock
    fit: Fit | None = None

    @classmethod
    def of(cls, fit: Fit, effort: str | None = None) -> ClassicalStock | None:
        stock = projectable(fit).classical_population(fit, effort)
        return None if stock is None else cls(stock, fit)

    def policy_for(self, policy: Policy, interim: Interim) -> Policy | None:
        """Adapt a policy to the point estimate, or give None if it has no meaning there.

        The ICES rule takes a percentile of the catch, which is undefined unless the fit gives that a spread.
        """
        if policy.ices is None or self.fit is None or policy.ices.point == 50:
            return policy
        workings = workings_of(self.fit.model)
        if not isinstance(workings, ClassicalSpread):
            return None
        rate = float(self.stock.harvest_msy[0])
        log_sd = workings.classical_catch_log_sd(self.fit, rate, interim.years, gap_is_observed=bool(interim.catches))
        return None if log_sd is None else replace(policy, wanted=partial(policy.ices.of_point_estimate, log_sd))
