import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesfish as bf
from tests.families.mortality.test_mortality import covers

TABLE = pd.read_csv(bf.example("simulated_growth"))


def test_von_bertalanffy():
    fit = bf.read_model("von_bertalanffy").fit(bf.read_measurements(TABLE), random_seed=1)
    covers(fit, {"L_inf": 46.74, "k": 0.26, "t0": -0.771, "observation_sd": 0.06})
    best, covariance = optimize.curve_fit(
        lambda age, full, k, t0: np.log(full * (1 - np.exp(-k * (age - t0)))),
        TABLE["age"],
        np.log(TABLE["length"]),
        [45, 0.3, -1],
    )
    found = fit.classical().loc[["L_inf", "k", "t0"]]
    assert found["estimate"].to_numpy() == pytest.approx(best, rel=1e-4)
    assert found["standard_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)
    assert fit.summary().loc[found.index, "sd"].to_numpy() == pytest.approx(found["standard_error"].to_numpy(), rel=0.1)
    assert bf.plots.figures(fit)["measurement_fit"]._repr_png_()


def test_length_weight_in_any_units():
    fit = bf.read_model("length_weight").fit(bf.read_measurements(TABLE), random_seed=1)
    covers(fit, {"a": 0.004, "b": 3.2, "observation_sd": 0.08})
    line = stats.linregress(np.log(TABLE["length"]), np.log(TABLE["weight"]))
    assert fit.classical().loc[["a", "b"], "estimate"].tolist() == pytest.approx([np.exp(line.intercept), line.slope])
    other = fit.model.fit(bf.read_measurements(TABLE * [1, 10, 1e-3]), random_seed=1)
    covers(other, {"b": line.slope, "typical_weight": stats.gmean(TABLE["weight"]) / 1000})


def test_growth_that_does_not_level_off_has_no_classical_asymptote():
    table = pd.DataFrame({"age": np.arange(1, 21) / 4}).assign(length=lambda each: 5 + 4 * each["age"] ** 1.2)
    with pytest.warns(bf.BayesfishWarning, match="lean on their priors"):
        fit = bf.GrowthModel().fit(bf.read_measurements(table), random_seed=1)
    assert np.isnan(fit.summary().loc["L_inf", "classical"])
