"""SAM 0.12.0's own values for its default fit. They are not ours to ship."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.families.ages import classical, draws
from bayesfish.families.ages.options import Options
from bayesfish.families.ages.quantities import stock_after
from bayesfish.families.stock import Fishing
from bayesfish.inference.workings import workings_of

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.xdist_group("sam")]
STOCKS = {"north_sea_cod_2015": "2-4", "north_sea_turbot_2018": "2-6"}
SAM = bf.read_model("sam")


@pytest.fixture
def folder(peers):
    if not (peers.parent / "aged").is_dir():
        pytest.skip("there is no folder of data at age beside the peers")
    return peers.parent / "aged"


def estimates_of(data):
    return classical.estimates_of(data, dict(SAM.priors), Options(equations="sam"))


@pytest.mark.parametrize("stock", STOCKS)
def test_each_part_of_the_density_is_sams(folder, stock):
    from pymc.model.transform.conditioning import remove_value_transforms

    built = remove_value_transforms(SAM.build(bf.read_ages(folder / stock, fbar=STOCKS[stock])))
    parts = [built[name] for name in ("fishing", "recruits", "survival", "log_observed")]
    density = built.compile_fn(
        built.logp(parts, sum=False), inputs=built.value_vars, mode="FAST_COMPILE", on_unused_input="ignore"
    )
    points = pd.read_csv(folder / "reference" / stock / "points.csv")
    for row in pd.read_csv(folder / "reference" / stock / "density.csv").itertuples():
        given = {name: own[row.point].to_numpy() for name, own in points.groupby("parameter")}
        sds = np.exp(given["log_sd_observation"])
        point = {f"{name}_sd": np.exp(given[f"log_sd_{name}"][0]) for name in ("fishing", "survival")}
        point |= {"recruitment_sd": np.exp(given["log_sd_recruits"][0]), "catch_sd": sds[0], "observation_sd": sds[1:]}
        point |= {"fishing_correlation": np.tanh(given["atanh_rho"][0]), "log_q": given["log_q"]}
        found = [
            -each.sum() for each in density(point | {"log_numbers": given["log_n"], "log_fishing": given["log_f"]})
        ]
        assert found == pytest.approx([row.fishing, row.recruits, row.survival, row.catch + row.surveys], abs=1e-6)


@pytest.mark.parametrize("stock", STOCKS)
def test_the_laplace_objective_is_sams(folder, stock):
    expected = pd.read_csv(folder / "reference" / stock / "density.csv")["laplace"][0]
    assert estimates_of(bf.read_ages(folder / stock, fbar=STOCKS[stock]))["objective"].item() == pytest.approx(
        expected, abs=1e-3
    )


def test_cods_series_and_their_limits_are_sams(folder):
    data = bf.read_ages(folder / "north_sea_cod_2015", fbar="2-4")
    estimates, expected = estimates_of(data), pd.read_csv(folder / "reference/north_sea_cod_2015/series.csv")
    history = draws.history_in(estimates, data)
    for name in classical.SERIES:
        series, sd = getattr(history, name)[0], estimates[f"{name}_log_sd"].to_numpy().ravel()
        assert series == pytest.approx(expected[name].to_numpy(), rel=0.001)
        assert series * np.exp(2 * sd) == pytest.approx(expected[f"{name}_high"].to_numpy(), rel=0.001)


def test_the_first_forecast_year_is_sams(folder):
    data = bf.read_ages(folder / "north_sea_cod_2015", fbar="2-4")
    history = draws.history_in(estimates_of(data), data)
    stock = stock_after(history, classical.scalars_at(history, Options()), noisy=False)
    expected = pd.read_csv(folder / "reference/north_sea_cod_2015/forecast.csv").query("method == 'plain'")
    assert stock.biomass[0] == pytest.approx(expected["ssb"].iloc[0], rel=0.001)
    fishing = Fishing(expected["fbar"].iloc[0], is_rate=True)
    # SAM takes the survey year's pattern of F, where we take that of the last catch.
    assert stock.fished(fishing, None).last_catch[0] == pytest.approx(expected["catch"].iloc[0], rel=0.01)
    # Its survivors meet the M of the year that they step into, unlike those of its own fit.
    as_in_sam = replace(stock, schedules=replace(stock.schedules, natural_mortality=stock.later.natural_mortality))
    after = as_in_sam.fished(fishing, None)
    with_its_recruits = np.vstack([expected["recruits"].iloc[1], after.numbers[1:]])
    assert replace(after, numbers=with_its_recruits).biomass[0] == pytest.approx(expected["ssb"].iloc[1], rel=0.01)


@pytest.mark.parametrize("stock", ["celtic_sea_herring_2017", "gb_yellowtail_2019"])
def test_an_asap_file_is_read_as_its_conversion(folder, stock):
    own = bf.read_ages(folder / stock / "asap.dat")
    converted = bf.read_ages(folder / stock, fbar=own.fbar_ages)
    assert own.to_frame().to_numpy() == pytest.approx(converted.to_frame().to_numpy(), rel=1e-5, nan_ok=True)


def test_every_real_set_is_read_and_laid_out(folder):
    for row in pd.read_csv(folder / "answers.csv").itertuples():
        data = bf.read_ages(folder / row.stock)
        assert (data.catch_years[-1], data.ages[0], data.ages[-1]) == (row.last_year, row.min_age, row.max_age)
        target = workings_of(bf.AgeStructuredModel()).prepare(data)
        mean, sd = target.structure.equations(target.values(target.start(None)), target.inputs, np).observations()
        assert np.isfinite(stats.norm.logpdf(target.inputs["log_observed"], mean, sd)).all()
