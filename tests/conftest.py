import os
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import bayesfish as bf
from tests.stocks import continuous_table, simulated_table, yearly_model


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """The workers of one run share it, so that each form of model is compiled once."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("BAYESFISH_CACHE", str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache"))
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
        return yearly_model("schaefer").fit(stock, random_seed=1)


@pytest.fixture(scope="session")
def fox_fit(stock):
    return yearly_model("fox").fit(stock, random_seed=1)


@pytest.fixture(scope="session")
def stock_checks(stock_fit):
    return bf.check(stock_fit)


@pytest.fixture(scope="session")
def default_fit():
    """With every default but the survey's date."""
    data = bf.read_fishery(continuous_table(process_sd=0.1, persistence=0.5))
    return bf.ProductionModel(timing={"survey": 0.5}).fit(data, random_seed=1)


@pytest.fixture(scope="session", params=["default_fit", "stock_fit"])
def any_fit(request):
    """The default model, and then the yearly one."""
    return request.getfixturevalue(request.param)


@pytest.fixture
def bayesfish(tmp_path):
    """Run the command in a scratch folder, and insist on its exit code and on no traceback."""

    def run(*arguments, code=0, python=()):
        command = [sys.executable, *python, "-m", "bayesfish", *map(str, arguments)]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode in (code if isinstance(code, tuple) else (code,)), result.stderr
        assert "Traceback" not in result.stderr
        return result

    return run
