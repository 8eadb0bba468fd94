"""A stock and an unregulated fleet that grows while fishing pays: Lotka's spiral."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.support.arguments import check_count, check_number


@dataclass(frozen=True, kw_only=True)
class OpenAccess:
    """A stock and an unregulated fleet that grows while fishing pays, with given parameters.

    With B the biomass and f the effort:

        dB/dt = r B (1 - B/K) - q f B
        df/dt = response f (B - break_even)

    The path spirals only if 4 response (K - break_even) exceeds r break_even / K. In Daget & Le Guen's symbols r is k1
    S_M, K is S_M, response is k2 and break_even is b.

    Parameters
    ----------
    r : float
        The intrinsic rate of growth, per year.
    K : float
        The carrying capacity.
    q : float
        The catchability: fishing mortality per unit of effort.
    response : float
        The fleet's rate of growth, per year and unit of biomass above `break_even`.
    break_even : float
        The biomass at which fishing just pays, in the unit of `K`. If it is above `K`, the fleet dies out.

    Examples
    --------
    >>> import bayesfish as bf
    >>> fishery = bf.OpenAccess(r=0.4, K=100, q=0.001, response=0.01, break_even=40)
    >>> round(fishery.equilibrium()["effort"])
    240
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
        """Find where the fishery settles.

        Returns
        -------
        pandas.Series
            Its `biomass`, `effort` and yearly `catch`, the two `eigenvalues` there, whether it is `stable`, and whether
            the path to it `spirals`.
        """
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
        """Follow the stock and the fleet through time.

        Parameters
        ----------
        effort : float
            The effort at the start.
        biomass : float, optional
            The biomass at the start. By default `K`.
        years : int, default 50
            How long to follow them.

        Returns
        -------
        pandas.DataFrame
            Indexed by `time` in years, ten rows a year, with `biomass`, `effort` and the yearly rate of `catch`.
        """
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
