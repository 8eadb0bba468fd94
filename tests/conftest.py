import os
import warnings
from pathlib import Path

import pytest

import bayesfish as bf
from tests.stocks import simulated_table


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYESFISH_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def peers():
    folder = os.environ.get("BAYESFISH_PEERS")
    if not folder:
        pytest.skip("BAYESFISH_PEERS is not set; that data may not be shipped")
    return Path(folder)


@pytest.fixture(scope="session")
def stock():
    return bf.read_fishery(simulated_table())


@pytest.fixture(scope="session")
def stock_fit(stock):
    with warnings.catch_warnings():
        warnings.simplefilter("error", bf.BayesfishWarning)
        return bf.ProductionModel("schaefer").fit(stock, random_seed=1)


@pytest.fixture(scope="session")
def fox_fit(stock):
    return bf.ProductionModel("fox").fit(stock, random_seed=1)


@pytest.fixture(scope="session")
def stock_checks(stock_fit):
    return bf.check(stock_fit)
