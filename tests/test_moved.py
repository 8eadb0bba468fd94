"""What was written against the module names of an earlier release still runs."""

import pickle
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import bayesfish as bf

SAVED = Path(__file__).with_name("saved")


def test_the_family_that_the_second_release_taught_still_runs():
    """It asserts that its interval holds the simulated truth."""
    result = subprocess.run([sys.executable, SAVED / "family_0.2.py.txt"], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_the_models_that_the_second_release_pickled_still_load():
    models = pickle.loads((SAVED / "models_0.2.pickle").read_bytes())
    assert [model.name for model in models.values()] == list(models)
    later = ("PyMCModel", "AgeStructuredModel", "LengthModel")
    assert {type(model).__name__ for model in models.values()} == {
        name for name in bf.__all__ if name.endswith("Model") and name not in later
    }
    assert models["jabba"].priors == bf.read_model("jabba").priors


def test_an_earlier_name_is_the_present_module_and_a_wrong_one_is_not_found():
    assert import_module("bayesfish.risk.policies").HockeyStick is bf.HockeyStick
    with pytest.raises(ModuleNotFoundError):
        import_module("bayesfish.risk.nothing")
