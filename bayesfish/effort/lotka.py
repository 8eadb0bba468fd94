"""A stock and an unregulated fleet that grows while fishing pays: Lotka's spiral."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.support.arguments import check_count, check_number


@dataclass(frozen=True, kw_only=True)
class OpenAccess:
    """dB/dt = r B (1 - B/K) - q f B, and df/dt = response f (B - break_even).

    In Daget & Le Guen's symbols r is k1 S_M, K is S_M, response is k2 and break_even is b.
    """

    r: float
    K: float
    q: float
    response: float
    break_even: float

    def __post_init__(self) -> None:
        for each in fields(self):
            check_number(each.name, getattr(self, each.name), above=0, at_most=1e50)

    def equilibrium(self) -> pd.Series:
        """Where the fishery settles, the two eigenvalues there, and whether it is stable and approached in a spiral."""
        biomass = min(self.break_even, self.K)
        effort = self.r * (1 - biomass / self.K) / self.q
        jacobian = [
            [-self.r * biomass / self.K, -self.q * biomass],
            [self.response * effort, self.response * (biomass - self.break_even)],
        ]
        eigenvalues = np.sort_complex(np.linalg.eigvals(jacobian))
        state = {
            "biomass": biomass,
            "effort": effort,
            "catch": self.q * effort * biomass,
            "eigenvalues": tuple(eigenvalues.tolist()),
        }
        return pd.Series(
            state | {"stable": bool((eigenvalues.real < 0).all()), "spirals": bool(eigenvalues.imag.any())}
        )

    def trajectory(self, *, effort: float, biomass: float | None = None, years: int = 50) -> pd.DataFrame:
        """Biomass, effort and the rate of catch, ten times a year, from this effort and by default from K."""
        from scipy.integrate import solve_ivp

        start = [
            check_number("biomass", self.K if biomass is None else biomass, above=0),
            check_number("effort", effort, above=0),
        ]
        times = np.arange(10 * check_count("years", years, 1, 1000) + 1) / 10

        def change(_: float, logs: np.ndarray) -> list[float]:
            stock, fleet = np.exp(np.minimum(logs, 300))
            return [self.r * (1 - stock / self.K) - self.q * fleet, self.response * (stock - self.break_even)]

        cycles = years * np.sqrt(self.r * self.response * max(self.K, start[0])) + years * self.r
        if cycles > 1e5:
            raise InputError(
                "the fleet would swing thousands of times. Check that response is per unit of biomass and year."
            )
        solved = solve_ivp(change, times[[0, -1]], np.log(start), "LSODA", times, rtol=1e-10, atol=1e-12)
        stock, fleet = np.exp(solved.y)
        return pd.DataFrame(
            {"biomass": stock, "effort": fleet, "catch": self.q * stock * fleet}, pd.Index(solved.t, name="time")
        )
