import copy
import pickle
import shutil
from pathlib import Path

import h5py
import pandas as pd
import pytest

import bayesfish as bf
from tests.stocks import yearly_model

SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture(scope="module")
def saved(stock_fit, tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.nc"
    stock_fit.save(path)
    return path


def test_a_loaded_fit_is_the_fresh_one(stock_fit, saved, tmp_path):
    bf.load(saved).save(tmp_path / "again.nc")
    loaded = bf.load(tmp_path / "again.nc")
    assert loaded.draws.equals(stock_fit.draws)
    assert (loaded.model, loaded.sampling, loaded.converged) == (stock_fit.model, stock_fit.sampling, True)
    for table in ("summary", "classical", "yearly"):
        pd.testing.assert_frame_equal(getattr(loaded, table)(), getattr(stock_fit, table)())
    again = loaded.model.fit(loaded.data, random_seed=loaded.sampling["random_seed"])
    assert again.draws.equals(stock_fit.draws)


def test_a_fit_is_not_overwritten_unless_asked(stock_fit, saved):
    with pytest.raises(bf.InputError, match="overwrite=True"):
        stock_fit.save(saved)


def test_a_failed_save_loses_nothing(stock_fit, tmp_path, monkeypatch):
    def fail(*_, **__):
        raise OSError(28, "No space left on device")

    path = tmp_path / "fit.nc"
    path.write_text("earlier")
    monkeypatch.setattr(h5py.Group, "create_dataset", fail)
    with pytest.raises(bf.InputError, match="No space left"):
        stock_fit.save(path, overwrite=True)
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("fit.nc", "earlier")]


@pytest.mark.parametrize("damage", ["cut", "text", "number", "foreign", "newer"])
def test_a_damaged_or_newer_file_is_refused(saved, tmp_path, damage):
    path = Path(shutil.copy(saved, tmp_path))
    if damage in ("cut", "text"):
        path.write_bytes(saved.read_bytes()[:100_000] if damage == "cut" else b"year,catch")
    else:
        with h5py.File(path, "r+") as file:
            if damage == "number":
                file["posterior/msy"][0, 0] *= 2
            elif damage == "foreign":
                del file.attrs["bayesfish_format"]
            else:
                file.attrs["bayesfish_format"] = 99
    with pytest.raises(bf.InputError, match=r"fit\.nc.*" + ("Upgrade" if damage == "newer" else "damaged")):
        bf.load(path)


@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
@pytest.mark.parametrize(
    "name",
    [
        *(f"format_1_{name}" for name in ("production", "recruitment", "equilibrium", "inaccessible", "mortality")),
        *("format_1_growth", "format_3_production", "format_4_spict", "format_5_production"),
    ],
)
def test_fits_saved_by_every_release_still_open_whole(name):
    fit = bf.load(SAVED / f"{name}.nc")
    expected = pd.read_csv(SAVED / f"{name}.csv", index_col="quantity")
    pd.testing.assert_frame_equal(fit.summary().loc[expected.index, expected.columns], expected)
    assert fit.model == bf.read_model(SAVED / f"{name}.toml")
    assert bf.plots.figures(fit)
    assert set(bf.check(fit, peels=0).checklist["check"]) >= {"convergence", "residuals", "prior conflict"}


@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
@pytest.mark.parametrize(
    ("name", "weights"),
    [
        ("format_2_ensemble", {"schaefer": 0.25, "fox": 0.75}),
        ("format_3_ensemble", {"continuous": 0.75, "yearly": 0.25}),
    ],
)
def test_an_ensemble_saved_by_every_release_still_opens_whole(name, weights):
    mixture = bf.load(SAVED / f"{name}.nc")
    expected = pd.read_csv(SAVED / f"{name}.csv", index_col="quantity")
    pd.testing.assert_frame_equal(mixture.summary().loc[expected.index, expected.columns], expected)
    assert mixture.weights.to_dict() == weights


@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
@pytest.mark.parametrize(
    ("name", "policies"),
    [
        (
            "format_1_production",
            {"catch": [20, 45], "harvest_rate": 0.1, "effort": 400, "rule": ["ices", "hockey_stick"]},
        ),
        ("format_4_spict", {"catch": 50, "rule": "ices"}),
        ("format_1_inaccessible", {"effort": [20_000, 40_000]}),
        *(
            (name, {"catch": [400, 600], "rule": "ices"})
            for name in ("format_2_ensemble", "format_3_production", "format_3_ensemble", "format_5_production")
        ),
    ],
)
def test_a_saved_fit_is_projected_as_the_release_that_saved_it_did(name, policies):
    expected = pd.read_csv(SAVED / f"{name}_risk.csv")
    risk = bf.project(bf.load(SAVED / f"{name}.nc"), years=10, **policies).risk
    last = risk[risk["year"] == risk["year"].max()].reset_index()
    pd.testing.assert_frame_equal(last[expected.columns], expected, rtol=1e-4, check_dtype=False)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
@pytest.mark.parametrize("path", sorted(SAVED.glob("*.nc")), ids=lambda path: path.stem)
def test_every_saved_fit_is_checked_and_reported(path, tmp_path):
    fit = bf.load(path)
    if fit.is_ensemble():
        bf.write_report(fit, tmp_path / "report.html")
    else:
        bf.write_report([fit], tmp_path / "report.html", refits=False)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Key estimates" in page
    assert fit.is_ensemble() or "Residuals should scatter about zero" in page


def test_what_the_first_release_pickled_still_loads(stock):
    remake = pickle.loads(b"cbayesfish.inference.model\n_remake\n.")
    assert remake(bf.ProductionModel, "fox", {}, {"curve": "fox"}) == yearly_model("fox")
    earlier = copy.copy(stock)
    del vars(earlier)["units"]
    loaded = pickle.loads(pickle.dumps(earlier, protocol=4))
    assert loaded.units == {}
    assert not loaded.catch.flags.writeable
