import pickle
import warnings

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.data import catalogue
from bayesfish.inference.workings import workings_of

GOOD = 'format = 3\nfamily = "production"\ncurve = "fox"\ntiming = { "relevé" = 0.5 }\n[priors]\n'
GOOD += 'r = { dist = "lognormal", between = [0.2, 0.8] }\n'


@pytest.mark.parametrize("curve", ["schaefer", "fox", "pella_tomlinson"])
def test_the_catalogue_states_the_defaults(curve):
    assert bf.read_model(curve) == bf.ProductionModel(curve)
    assert bf.read_model(curve).priors["harvest_msy"] == bf.read_model("schaefer").priors["harvest_msy"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_gives_the_model_that_python_would(tmp_path, encoding):
    path = tmp_path / "mine.toml"
    path.write_bytes(GOOD.replace("\n", "\r\n").encode(encoding))
    model = bf.ProductionModel("fox", name="mine", timing={"relevé": 0.5}, priors={"r": bf.LogNormal.between(0.2, 0.8)})
    assert bf.read_model(path) == model == pickle.loads(pickle.dumps(model))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("timing", "timming", "Did you mean 'timing'"),
        ("0.5", "6", "at most 1"),
        pytest.param("0.5", "9" * 400, "finite number", id="huge"),
        ("0.5", "0,5", "not valid TOML.*line 4"),
        ('"fox"', '"foxx"', "Did you mean 'fox'"),
        ('curve = "fox"', "", "names no curve"),
        ('family = "production"', "", "names no family"),
        ("format = 3", "format = 4", "Upgrade bayesfish"),
        ("format = 3", 'format = "3"', "whole number"),
        ("[priors]", 'dynamics = "continous"\n[priors]', "Did you mean 'continuous'"),
        ("r = {", 'initial_depletion = "fished"\nr = {', "lightly fished"),
        ("r = {", "harvest_msy = { max_age = 0 }\n# {", "max_age must be"),
        ("r = {", "process_autocorrelation = {", "from 0 to below 1"),
        ('"production"', "[1]", "unknown family"),
        ("[priors]", "", "unknown key 'r'"),
        ("[priors]", 'shared_q = ["a", "b"]\n[priors]', "groups of two or more"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, old, new, message):
    path = tmp_path / "mine.toml"
    path.write_text(GOOD.replace("relevé", "survey").replace(old, new))
    with pytest.raises(bf.InputError, match=rf"mine\.toml.*{message}"):
        bf.read_model(path)


def test_an_unknown_name_lists_the_catalogue():
    with pytest.raises(bf.InputError, match=r"Did you mean 'schaefer'.*meyer_millar"):
        bf.read_model("shaefer")


def test_every_public_name_exists():
    assert all(getattr(bf, name) is not None for name in bf.__all__)


def test_a_file_with_no_format_keeps_the_first_meaning_and_says_so(tmp_path):
    path = tmp_path / "old.toml"
    path.write_text('family = "production"\ncurve = "pella_tomlinson"\n')
    with pytest.warns(bf.BayesfishWarning, match=r"old\.toml.*format = 3.*yearly step"):
        model = bf.read_model(path)
    off = {"process_autocorrelation": bf.Fixed(value=0), "observation_autocorrelation": bf.Fixed(value=0)}
    priors = {
        "harvest_msy": bf.LogNormal(median=0.15, log_sd=0.7),
        "K": bf.LogNormal(median=8, log_sd=0.9, times="max_catch"),
        "initial_depletion": bf.LogNormal(median=0.9, log_sd=0.25),
        "process_sd": bf.LogNormal(median=0.07, log_sd=0.4),
        "observation_sd": bf.LogNormal(median=0.15, log_sd=0.6),
        "shape": bf.LogNormal(median=1.5, log_sd=0.4),
        "fishing_level": bf.LogFlat(),
        "fishing_sd": bf.LogFlat(),
        "heavy_fishing": bf.LogFlat(),
    }
    options = {"dynamics": "yearly", "high_stock_limit": 0}
    assert model == bf.ProductionModel("pella_tomlinson", name="old", priors=priors | off, **options)


def test_a_file_or_a_pickle_of_the_second_format_keeps_its_meaning(tmp_path):
    path = tmp_path / "old.toml"
    path.write_text('format = 2\nfamily = "production"\ncurve = "pella_tomlinson"\n')
    with pytest.warns(bf.BayesfishWarning, match=r"old\.toml.*format = 2.*release 0\.2"):
        model = bf.read_model(path)
    released = {
        "harvest_msy": bf.LogNormal(median=0.13, log_sd=0.88, upper=1),
        "msy": bf.LogNormal(median=0.47, log_sd=1.2, times="max_catch"),
        "initial_depletion": bf.LogNormal(median=0.52, log_sd=0.98),
        "fishing_level": bf.LogNormal(median=1.1, log_sd=0.89),
        "fishing_sd": bf.LogNormal(median=0.23, log_sd=0.5),
        "process_sd": bf.LogNormal(median=0.17, log_sd=0.35),
        "process_autocorrelation": bf.Beta(alpha=6, beta=3),
        "observation_sd": bf.LogNormal(median=0.26, log_sd=0.9),
        "observation_autocorrelation": bf.Beta(alpha=3.3, beta=5.7),
        "q": bf.LogFlat(),
        "shape": bf.LogNormal(median=0.8, log_sd=0.63),
    }
    priors = released | {"heavy_fishing": bf.LogFlat()}
    assert model == bf.ProductionModel("pella_tomlinson", name="old", priors=priors, high_stock_limit=0)
    unpickled = pickle.loads(b"cbayesfish.inference.model\n_unpickled\n.")
    assert unpickled(bf.ProductionModel, "old", released, {"curve": "pella_tomlinson"}) == model


@pytest.mark.parametrize("name", ["jabba", "meyer_millar", "spict"])
def test_the_models_of_other_tools_are_as_they_were_released(name, tmp_path):
    path = tmp_path / f"{name}.toml"
    path.write_text(
        catalogue.entries()[name]
        .read_text("utf-8")
        .replace("format = 3", "format = 2")
        .replace("high_stock_limit = 0", ""),
        "utf-8",
    )
    data = bf.read_fishery(bf.example("yellowfin"))
    with warnings.catch_warnings(action="ignore"):
        now, then = (workings_of(bf.read_model(each)) for each in (name, path))
    assert (now.priors_in_use(data), now.settings()) == (then.priors_in_use(data), then.settings())


def test_what_is_known_in_the_fields_own_terms_moves_the_priors_the_right_way():
    def median(name, said):
        return bf.read_model("fox", priors={name: said}).priors[name].quantile(0.5)

    assert median("initial_depletion", "heavily fished") < 1 / np.e < median("initial_depletion", "lightly fished")
    assert median("harvest_msy", {"max_age": 80}) < median("harvest_msy", {"max_age": 5})
    assert median("harvest_msy", {"natural_mortality": 0.05}) < median("harvest_msy", {"natural_mortality": 0.8})
    assert median("harvest_msy", {"resilience": "very low"}) < median("harvest_msy", {"resilience": "high"})


def test_a_prior_on_k_replaces_that_on_msy():
    capacity = bf.LogNormal(median=5000, log_sd=1)
    assert "msy" not in bf.read_model("fox", priors={"K": capacity}).priors
    with pytest.raises(bf.InputError, match="K and msy both"):
        bf.ProductionModel(priors={"K": capacity, "msy": capacity})
