"""The tables of all the checks of one fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import pandas as pd

from bayesfish.support.text import notebook_html

RESULTS = ("pass", "caution", "fail")


def honest(table: pd.DataFrame) -> pd.DataFrame:
    """Keep the rows of the predictions that had not seen their observation."""
    return table[table["kind"].isin(["one_step", "left_out"])] if len(table) else table


@dataclass(frozen=True, eq=False, repr=False)
class Checks:
    """The checks of one fit, as `check` returns them.

    A table that does not apply to the fit is empty. A peel is a refit without the last years of data, in a
    retrospective analysis: peel p drops everything after year T - p, where T is the last year.

    Attributes
    ----------
    checklist : pandas.DataFrame
        A row for each `check` and `subject`, with its `result` (pass, caution or fail), the `finding`, and `advice` on
        what to do next.
    survival : pandas.DataFrame
        By `year`, the `share` of the stocks drawn from the prior that could have supplied every catch so far. Priors on
        status are left out.
    prior_predictive : pandas.DataFrame
        The spread (sd) and the trend (slope) of each log series, among those of the prior's surviving stocks.
    predictions : pandas.DataFrame
        For each observation, the predictive `median`, `lower` and `upper`. `residual` is ln(observed / median), or
        their difference for counts and for values that can be negative. Under the model `standardised` is standard
        normal, and `pit` uniform. `kind` says what the prediction knows:

        - `fitted`: all the data, the observation included, which flatters the model. For production models these give
          JABBA's residuals.
        - `one_step`: the posterior of the parameters, but the states only from earlier years. It comes from a Kalman
          filter run for each draw, with the dynamics made linear about that draw's states, and carries the errors that
          persist. The first year with an index only starts the filter.
        - `left_out`: all the other observations, by Pareto-smoothed importance sampling.
    p_values : pandas.DataFrame
        Bayesian p-values: the probability that a replicate has a larger mean square (`spread`), lag-1 `autocorrelation`
        or largest absolute value (`extremes`) of standardised residuals.
    calibration : pandas.DataFrame
        The share of observations inside the central 50, 80 and 95% intervals, with a Kolmogorov-Smirnov `p` for all
        widths at once.
    residuals : pandas.DataFrame
        For each series, the `bias` and `rmse` of the residuals. Of the standardised ones: their sd `sdnr`, their
        `autocorrelation`, and p-values of the runs test (one-sided, normal approximation), a t test of the mean, a
        trend, positive lag-1 autocorrelation, Ljung-Box (to lag 4, or a fifth of the length) and Shapiro-Wilk. A series
        needs 5 values, and gaps are closed up. Unlike JABBA's, the RMSE is not divided by degrees of freedom, and the
        SDNR has no lognormal bias term.
    process_errors : pandas.DataFrame
        By year, ln biomass less what the production curve predicted. The `process` row of `residuals` tests the
        independent shocks behind them in 200 single draws, over the years of the indices, and gives the medians.
    conflicts : pandas.DataFrame
        For two indices with 5 years in common, the yearly `drift` of their log ratio. Its test allows for the
        autocorrelation that the model gives their errors, and `adjusted_p` for the number of pairs.
    learning : pandas.DataFrame
        Each posterior against its prior. A conflict that several priors share can pass, so look at `distance`.

        - `mean_ratio`, and `variance_ratio` of the squared CVs: posterior over prior, JABBA's PPMR and PPVR.
        - `distance`: the posterior mean, on the scale where the prior is standard normal, over the sd that the prior
          predicts for it. `conflict_p` is its tail probability.
        - `at_bound`: the share of draws within 0.1 sd of a bound. Over 1.2% counts as pressing on it.
    sensitivity : pandas.DataFrame
        The effect of raising one prior, all of them or the likelihood to a power near 1. A positive parameter's prior
        is raised on the log scale. With the default draws, `shift` and `share` have a Monte Carlo error of about 0.05.

        - `shift`: the slope of the posterior mean, in sds.
        - `share`: minus the slope of the log variance. For a normal posterior, it is the share of the precision that
          this part gives. A power moves no bound and no fixed value, so their part is left out.
        - `sensitivity`: ArviZ's distance.
    peels : pandas.DataFrame
        Whether each peel converged, or why it could not be fitted. Only those that converged count in `rho` and `mase`.
    retrospective : pandas.DataFrame
        Each peel's estimates. Peel 0 is the whole fit.
    rho : pandas.DataFrame
        Mohn's `rho`: the mean over p of peel p's median in year T - p, over the whole fit's in that year, less 1.
        `forecast_rho` compares year T - p + 1. `inside` counts the peels within the whole fit's 95% interval.
        `rho_from_priors` is the rho of the whole fit itself, reweighted to each peel's priors. `p` tests the rest of
        the gap against the variance that the later data take from the posterior.
    hindcasts : pandas.DataFrame
        For production models and SPiCT's, peel p's forecast of each index in year T - p + 1. A `ProductionModel` is
        given the catches up to it.
    mase : pandas.DataFrame
        The mean absolute scaled error: the mean absolute log error of those forecasts, over the mean absolute change
        between successive observations from the deepest peel's last year on. `adjusted_mase` takes each change as at
        least 0.1. `p` tests whether the forecasts' mean square error is the larger.
    """

    title: str
    checklist: pd.DataFrame = field(default_factory=pd.DataFrame)
    survival: pd.DataFrame = field(default_factory=pd.DataFrame)
    prior_predictive: pd.DataFrame = field(default_factory=pd.DataFrame)
    predictions: pd.DataFrame = field(default_factory=pd.DataFrame)
    p_values: pd.DataFrame = field(default_factory=pd.DataFrame)
    calibration: pd.DataFrame = field(default_factory=pd.DataFrame)
    residuals: pd.DataFrame = field(default_factory=pd.DataFrame)
    process_errors: pd.DataFrame = field(default_factory=pd.DataFrame)
    conflicts: pd.DataFrame = field(default_factory=pd.DataFrame)
    learning: pd.DataFrame = field(default_factory=pd.DataFrame)
    sensitivity: pd.DataFrame = field(default_factory=pd.DataFrame)
    peels: pd.DataFrame = field(default_factory=pd.DataFrame)
    retrospective: pd.DataFrame = field(default_factory=pd.DataFrame)
    rho: pd.DataFrame = field(default_factory=pd.DataFrame)
    hindcasts: pd.DataFrame = field(default_factory=pd.DataFrame)
    mase: pd.DataFrame = field(default_factory=pd.DataFrame)
    units: dict[str, str] = field(default_factory=dict)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the tables that apply to this fit.

        Returns
        -------
        dict of str to pandas.DataFrame
            Those that are not empty, under the names of their attributes.
        """
        tables = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: table for name, table in tables.items() if isinstance(table, pd.DataFrame) and len(table)}

    def tally(self) -> str:
        """Count the results of the checklist.

        Returns
        -------
        str
            Such as "12 pass, 2 caution, 0 fail".
        """
        return ", ".join(f"{(self.checklist['result'] == result).sum()} {result}" for result in RESULTS)

    def _repr_html_(self) -> str:
        return notebook_html(f"{self.title}: {self.tally()}", [], self.checklist.set_index(["check", "subject"]))

    def __repr__(self) -> str:
        lines = (
            f"{row.result:8}{row.check}, {row.subject}: {row.finding} {row.advice}".rstrip()
            for row in self.checklist.itertuples()
        )
        return "\n".join([f"{self.title}: {self.tally()}", *lines])


def checklist_table(checks: Mapping[str, Checks]) -> pd.DataFrame:
    """Join the lines of each model's checklist in one table."""
    return pd.concat({name: each.checklist for name, each in checks.items()}, names=["model"]).reset_index("model")
