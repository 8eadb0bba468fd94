"""What makes one vessel catch more than another, from a table with a row for each vessel."""

from collections.abc import Sequence
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from bayesfish.data.fleets import vessel_values
from bayesfish.data.parsing import headers
from bayesfish.data.parsing.roles import Roles
from bayesfish.data.parsing.table import Dialect, DialectOptions, Source, Table
from bayesfish.errors import InputError, located
from bayesfish.inference.classical.regression import Regression, regress
from bayesfish.inference.posterior.draws import quantiles
from bayesfish.inference.posterior.parameters import Floats
from bayesfish.support.arguments import check_flag
from bayesfish.support.seeds import resolve_seed

_DRAWS = 2000


def rank_effort_units(
    source: Source,
    *,
    units: Sequence[str | Sequence[str]],
    catch: str = "catch",
    random_seed: int | None = None,
    **dialect: Unpack[DialectOptions],
) -> pd.DataFrame:
    """Rank units of effort by how alike they make the vessels' catch rates, as Poinsard & Le Guen did.

    The criterion is the mean of |U - fleet's U| / fleet's U, where U is a vessel's catch rate, and the fleet's is all
    the catch over all the effort. Its uncertainty comes from the Bayesian bootstrap over vessels.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A table with a row for each vessel.
    units : list
        Two or more, each a column such as "days", or columns to multiply such as `["days", "power"]`.
    catch : str, default "catch"
        The column of the catch.
    random_seed : int, optional
        Fixes the random numbers. By default a new seed is chosen.
    **dialect : dict
        `sheet`, `decimal` and `missing`, as in `read_fishery`.

    Returns
    -------
    pandas.DataFrame
        Indexed by `unit`, the best (least) first: the criterion's `median`, the 95% limits `lower` and `upper`, and
        `classical`; and `p_best`, the probability of being best.
    """
    if not isinstance(units, list | tuple) or len(units) < 2:
        raise InputError(f'units must list two or more, such as ["days", ["days", "power"]], not {units!r}.')
    products = [_names("a unit", unit) for unit in units]
    _, values = _read(
        source, Dialect(**dialect), [catch, *(name for product in products for name in product)], zero_allowed=[catch]
    )
    efforts = np.array([values[product].prod(axis=1) for product in products])
    catches = values[catch].to_numpy()
    count = len(values)
    weights = np.random.default_rng(resolve_seed(random_seed)).dirichlet(np.ones(count), _DRAWS)
    weights = np.vstack([np.full(count, 1 / count), weights])
    scores = np.column_stack(
        [
            (weights * np.abs(catches / effort * (weights @ effort / (weights @ catches))[:, None] - 1)).sum(axis=1)
            for effort in efforts
        ]
    )
    best = np.isclose(scores[1:], scores[1:].min(axis=1, keepdims=True), rtol=1e-9, atol=1e-12)
    columns = quantiles(scores[1:]) | {
        "classical": scores[0],
        "p_best": (best / best.sum(axis=1, keepdims=True)).mean(axis=0),
    }
    return pd.DataFrame(columns, pd.Index([" x ".join(product) for product in products], name="unit")).sort_values(
        "classical"
    )


def vessel_regression(
    source: Source,
    *,
    characteristics: Sequence[str],
    catch: str = "catch",
    effort: str = "effort",
    log: bool = True,
    **dialect: Unpack[DialectOptions],
) -> pd.DataFrame:
    """Regress the vessels' catch rates on their characteristics, with no sampler.

    The posterior is exact, under flat priors, so its median is the least-squares estimate.

    Parameters
    ----------
    source : path or pandas.DataFrame
        A table with a row for each vessel.
    characteristics : list of str
        The columns to regress on, such as power or tonnage.
    catch, effort : str, optional
        The columns of the catch and of the effort, if they have other names.
    log : bool, default True
        Whether the catch rate and the characteristics are all on the log scale.
    **dialect : dict
        `sheet`, `decimal` and `missing`, as in `read_fishery`.

    Returns
    -------
    pandas.DataFrame
        Indexed by `term`, the intercept first, with `median`, the 95% limits `lower` and `upper`, `standard_error` and
        `p_positive`.
    """
    names = _names("characteristics", characteristics)
    table, values = _read(
        source,
        Dialect(**dialect),
        [catch, effort, *names],
        zero_allowed=[] if check_flag("log", log) else [catch, *names],
    )
    with located(table.place):
        fit = checked_regression(values[names].to_numpy(), (values[catch] / values[effort]).to_numpy(), log=log)
    errors = np.maximum(np.sqrt(np.diag(fit.covariance)), 1e-300)
    reach = stdtrit(fit.freedom, 0.975) * errors
    columns = {"median": fit.coefficients, "lower": fit.coefficients - reach, "upper": fit.coefficients + reach}
    columns |= {"standard_error": errors, "p_positive": stdtr(fit.freedom, fit.coefficients / errors)}
    return pd.DataFrame(columns, pd.Index(["intercept", *names], name="term"))


def checked_regression(characteristics: Floats, rate: Floats, *, log: bool) -> Regression:
    """Regress the catch rates on an intercept and then the characteristics, if the vessels can tell them apart."""
    scale = np.log if log else np.asarray
    design = np.column_stack([np.ones(len(rate)), scale(characteristics)])
    rank = np.linalg.matrix_rank(design / np.maximum(np.abs(design).max(axis=0), 1e-300))
    if len(rate) < design.shape[1] + 2 or rank < design.shape[1]:
        raise InputError("there are too few vessels, or some characteristics say the same thing. Use fewer of them.")
    return regress(design, scale(rate))


def _names(what: str, given: object) -> list[str]:
    names = list(given) if isinstance(given, list | tuple) else [given]
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} must be one or more column names, not {given!r}.")
    return [str(name) for name in names]


def _read(
    source: Source, dialect: Dialect, names: Sequence[str], zero_allowed: Sequence[str]
) -> tuple[Table, pd.DataFrame]:
    """Read the named columns of a table of vessels. The first of the `names` is the catch."""
    declared = {"needed": list(dict.fromkeys(names))}
    roles = Roles.open_alone(source, dialect, declared)
    table = roles.table
    roles.take(roles.free)  # The caller has named all that it wants.
    found = {name: str(headers.find(name, table.headers)) for name in declared["needed"]}
    if found[names[0]] in [found[name] for name in names[1:]]:
        raise table.error("the catch cannot also measure the effort. Leave it out there.", column=found[names[0]])
    values = vessel_values(table, list(found.values()), [found[name] for name in zero_allowed])
    roles.close()
    return table, pd.DataFrame({name: values[header] for name, header in found.items()})
