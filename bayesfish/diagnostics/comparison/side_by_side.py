"""The advice of several fits, in one table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.diagnostics.comparison.ranking import Fits, named
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.workings import workings_of
from bayesfish.management.projections.populations import levels_of
from bayesfish.management.projections.projecting import Levels, project
from bayesfish.management.projections.projection import Projection
from bayesfish.priors.parsing import split_label

_RISKS = {"p_ever_extinct": "ever extinct", "p_below_limit": "below the limit", "p_green": "healthy"}


def scenarios(fits: Fits, *, catch: Levels = None, years: int | None = None) -> pd.DataFrame:
    """Set the reference points, status and risks of several fits side by side.

    The fits may differ in priors, data or family.

    Parameters
    ----------
    fits : dict of str to Fit, or list of Fit
        The fits by name, or in a list if their models have different names.
    catch : float or list of float, optional
        Constant yearly catches whose risks to give, for the production fits. By default the first one's last catch.
    years : int, optional
        How many years to project them. By default 20.

    Returns
    -------
    pandas.DataFrame
        Indexed by `scenario` and `quantity`. An estimate has `median`, the 95% limits `lower` and `upper`, and
        `classical`, and an event has a `probability`. `converged` is that of the fit.
    """
    members = named(fits, "scenarios", least=1, ensembles=True)
    dynamic = {name: fit for name, fit in members.items() if "catch" in levels_of(fit.model)}
    if not dynamic and (catch is not None or years is not None):
        raise InputError("only production fits are projected under a catch. Leave out catch and years.")
    if dynamic and catch is None:
        catch = float(next(iter(dynamic.values())).data.catch[-1])
    projections = {
        name: project(fit, catch=catch, years=20 if years is None else years) for name, fit in dynamic.items()
    }
    return side_by_side(members, projections)


def side_by_side(fits: Mapping[str, Fit], projections: Mapping[str, Projection]) -> pd.DataFrame:
    tables = {}
    for name, fit in fits.items():
        summary = fit.summary()
        headline = workings_of(fit.model).headline_of(fit.draws["posterior"].to_dataset())
        key = [row for row in summary.index if split_label(row)[0] in headline]
        chances = fit.probabilities().to_dict()
        if name in projections:
            risk = projections[name].risk
            for _, row in risk[risk["year"] == risk["year"].max()].iterrows():
                policy = f"in {row['year']} at {row['policy']} {row['value']:.10g}"
                chances |= {f"{event} {policy}": row[column] for column, event in _RISKS.items()}
        table = summary.loc[key, ["median", "lower", "upper", "classical"]].reindex([*key, *chances])
        tables[name] = table.assign(probability=[*[np.nan] * len(key), *chances.values()], converged=fit.converged)
    return pd.concat(tables, names=["scenario", "quantity"])
