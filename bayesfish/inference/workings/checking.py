"""What the checks and the ranking ask of a family."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np

from bayesfish.inference.posterior.draws import pooled
from bayesfish.inference.workings.fitting import Fitting
from bayesfish.inference.workings.specification import Data, Prepared, Specified
from bayesfish.priors import Prior

if TYPE_CHECKING:
    from bayesfish.inference.fit import Fit
    from bayesfish.inference.posterior.parameters import Floats, Parameter


class ObservationLabels(NamedTuple):
    """This names the observed ``variables`` of a fit, and the ``series`` and position ``x`` of each value in turn.

    ``against`` says what ``x`` is: the year, which may have a fraction, or an age or the like.
    """

    variables: tuple[str, ...]
    series: Any
    against: str
    x: Any
    kind: Any = "index"
    """For a fishery, whether each observation is a "catch", an "effort" or an "index"."""
    age: Any = None
    """For data by year and age, the age of each."""


class Checking(Fitting[Specified, Data, Prepared]):
    residual_advice: ClassVar[str] = "Look at the fit: the model may not hold over this whole range."
    knows_its_priors: ClassVar[bool] = True
    """Whether the priors themselves are known, and not only their draws and their densities in a fit."""

    @abstractmethod
    def observation_labels(self, fit: Fit) -> ObservationLabels:
        """Say what each observation of a fit is, given that it has any."""

    def obstacle_to_ranking(self, fit: Fit) -> str | None:
        """Say why a fit's predictions cannot be scored, if they cannot."""
        return None

    def parameter_count(self, fit: Fit) -> int:
        return len(self.target(fit.data).start(np.random.default_rng(0)))

    def can_leave_out(self, data: Data) -> bool:
        """Tell whether the model can be fitted again without any one observation."""
        return True

    def priors_in_use(self, data: Data) -> Mapping[str, Prior]:
        return self.model.priors

    def parameter_draws(self, fit: Fit) -> dict[str, tuple[Parameter, Floats]]:
        """Give each estimated parameter and its pooled draws by name, in the units in which its prior is written."""
        posterior = fit.draws["posterior"]
        return {
            each.name: (each, pooled(posterior, each.name) / (each.unit * each.to_inner))
            for each in self.target(fit.data).structure.parameters
            if each.name in posterior and not each.fixed and each.alias is None
        }

    def is_time_series(self) -> bool:
        """Tell whether one year's observations depend on those before."""
        return False

    def one_step_ahead(self, fit: Fit) -> tuple[Floats, Floats] | None:
        """Give by draw the mean and sd of each log observation given earlier ones, or None if those tell nothing."""
        return None

    def left_out_densities(self, fit: Fit) -> Floats | None:
        """Give by draw the log density of each observation given all the others, if that is not its log likelihood."""
        return None
