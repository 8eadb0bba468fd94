"""SPiCT's reference cases, which are in the folder of peers, as our models and data."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf

FOLDER = Path(os.environ.get("BAYESFISH_PEERS") or "absent") / "spict"
CASES = (
    *("albacore", "hake", "blonde_ray", "cuckoo_ray", "northern_hake", "seasonal"),
    *("regime", "gradual", "gradual_covariate", "effort", "outliers"),
)
LONG_TAILED = ("hake", "blonde_ray", "northern_hake", "regime")
# Stands for a prior that is flat on the log.
WIDE = bf.LogNormal(median=1, log_sd=10)
NAMES = {
    "n": "shape",
    "B0/K": "initial_depletion",
    "G0": "initial_fishing_mortality",
    "sdb": "process_sd",
    "sdf": "fishing_sd",
    "sdc": "catch_sd",
    "sdm": "productivity_sd",
    "psi": "productivity_reversion",
    "qf": "q[cpue]",
    "sde": "observation_sd[cpue]",
    "wide_factor": "outlier_factor",
    "r_regime1": "r",
    **{f"q{i}": f"q[index{i}]" for i in (1, 2)},
    **{f"sdi{i}": f"observation_sd[index{i}]" for i in (1, 2)},
    **{f"exp_phi{i}": f"season[quarter {i}]" for i in (1, 2, 3)},
}
RESULTS = {
    "MSYs": "msy",
    "Bmsys": "b_msy",
    "Fmsys": "harvest_msy",
    "MSYd": "deterministic_msy",
    "Bmsyd": "deterministic_b_msy",
    "Fmsyd": "deterministic_harvest_msy",
    "B": "present_biomass",
    "F": "present_fishing_mortality",
    "B/Bmsys": "b_over_b_msy",
    "F/Fmsys": "harvest_over_harvest_msy",
}


def rows_of(file, case):
    return pd.read_csv(FOLDER / f"{file}.csv").query("case == @case")


def data_of(case):
    path = FOLDER / "data" / rows_of("cases", case)["data"].item()
    if case != "gradual_covariate":
        return bf.read_fishery(path)
    table = pd.read_csv(path)
    times = np.arange(1995, 2026, 0.5) - 1e-9 * (np.arange(62) == 60)
    covariate = pd.DataFrame(dict(zip(table.columns, ["trend", times, 0, (times - 2010) / 10, 1], strict=True)))
    return bf.read_fishery(pd.concat([table, covariate[:61]]), columns={"covariate": "trend"})


def model_of(case, **options):
    priors = {}
    for row in rows_of("priors", case).itertuples():
        name = NAMES.get(row.parameter, row.parameter)
        if row.parameter == "exp_mu":
            priors["productivity_effect"] = bf.Normal(mean=np.log(row.median), sd=row.log_sd)
        elif row.parameter == "narrow_share":
            priors["outlier_share"] = bf.Fixed(value=1 - row.median)
        elif row.distribution == "flat_on_log":
            priors["productivity_change[2010]" if name == "r_regime2" else name.split("[")[0]] = WIDE
        elif row.distribution == "fixed":
            priors[name] = bf.Fixed(value=row.median)
        else:
            priors[name] = bf.LogNormal(median=row.median, log_sd=row.log_sd)
    return bf.SpictModel(priors=priors, robust=["index"] * (case == "outliers"), **options)


def expected(file, case):
    """By our name. What belongs to a time is that at the end of the data, and at the productivity of then."""
    rows = rows_of(file, case)
    status_time = rows_of("cases", case)["status_time"].item()
    rows = rows[rows["time"].isna() | (rows["time"] <= status_time)]
    names = NAMES | RESULTS
    if rows_of("cases", case)["productivity"].item() != "constant":
        names = NAMES | {key + suffix: name for key, name in RESULTS.items() for suffix in ("_regime2", "_now")}
        names |= {key: RESULTS[key] for key in ("B", "F", "B/Bmsys", *["F/Fmsys"] * (case == "regime"))}
    return (
        rows.assign(name=rows["quantity"].map(lambda key: names.get(key, key)))
        .drop_duplicates("name")
        .set_index("name")
    )


def gaps(fit, case):
    """By quantity: how far our median and limits lie from the reference posterior's, in its log-sds."""
    theirs = expected("posterior", case)
    ours = fit.summary()
    both = theirs.index.intersection(ours.index)
    columns = ["median", "lower", "upper"]
    return np.log(ours.loc[both, columns] / theirs.loc[both, columns]).div(theirs.loc[both, "log_sd"], axis=0)


def advice_of(fit, case):
    """The ICES rule's catch, after any intermediate year at the present F."""
    from bayesfish.assessment.catch_options import Terms, catch_options

    has_gap = rows_of("cases", case)["advice_start"].item() > fit.data.catch_years[-1] + 1
    return catch_options(fit, Terms(interim_catch=None if has_gap else []))["catch"].iloc[0]
