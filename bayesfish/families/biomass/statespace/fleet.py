"""A fleet that nobody regulates: it grows while fishing pays, and shrinks while it does not."""

from dataclasses import dataclass

from bayesfish.inference.posterior.parameters import Tensor


@dataclass(frozen=True)
class Fleet:
    """Effort follows d ln(effort) / dt = response (B - break_even), with a yearly error of this ``sd``.

    By default it stays put.
    """

    response: Tensor = 0.0
    break_even: Tensor = 0.0
    sd: Tensor = 0.0

    def log_growth(self, biomass: Tensor) -> Tensor:
        """Give the change in log effort from one year to the next, at the biomass of the 1 January between them."""
        return self.response * (biomass - self.break_even)
