import pickle

import pytest

import bayesfish as bf

GOOD = 'family = "production"\ncurve = "fox"\ntiming = { "relevé" = 0.5 }\n[priors]\n'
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
        ("0.5", "0,5", "not valid TOML.*line 3"),
        ('"fox"', '"foxx"', "Did you mean 'fox'"),
        ('curve = "fox"', "", "names no curve"),
        ('family = "production"', "", "names no family"),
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
