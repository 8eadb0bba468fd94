import sys
from pathlib import Path

import h5py
import pytest
import xarray as xr

import bayesfish as bf
from bayesfish.inference import storage, trial_read

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
RELEASED = Path(__file__).parents[1] / "saved/format_1_growth.nc"


@pytest.fixture(scope="module")
def fit():
    return bf.load(RELEASED)


@pytest.fixture
def saved(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def zeroed(content, start, count=4096):
    return content[:start] + bytes(len(content[start : start + count])) + content[start + count :]


@pytest.mark.skipif(sys.platform == "win32", reason="limits the size of files as POSIX does")
def test_a_disk_that_fills_during_a_save_gives_an_error_and_keeps_the_earlier_file(python, saved):
    before = saved.read_bytes()
    result = python("""
        import gc, resource, bayesfish as bf
        fit = bf.load("fit.nc")
        for room in (100, 5_000, 30_000):
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, resource.RLIM_INFINITY))
            try:
                fit.save("fit.nc", overwrite=True)
            except bf.InputError as error:
                print(error)
            gc.collect()
    """)
    assert result.returncode == 0, result.stderr
    assert result.stdout.count("fit.nc: cannot be written") == 3
    assert {path: path.read_bytes() for path in saved.parent.iterdir()} == {saved: before}


def test_other_programs_read_past_the_trailer(fit, saved):
    import arviz

    assert b"bayesfish sha256" in saved.read_bytes()[-200:]
    with xr.open_datatree(saved, engine="h5netcdf") as tree:
        assert tree["posterior"].equals(fit.draws["posterior"])
    posterior = arviz.from_netcdf(saved)["posterior"]
    assert all((posterior[name] == values).all() for name, values in fit.draws["posterior"].data_vars.items())


def test_no_damaged_block_reaches_hdf5(saved, monkeypatch):
    content = saved.read_bytes()
    monkeypatch.setattr(h5py, "File", lambda *_, **__: pytest.fail("HDF5 was given the file"))
    monkeypatch.setattr(trial_read, "survives", lambda _: pytest.fail("the trailer was not used"))
    starts = [start for start in range(0, len(content) - 4096 - 200, 4096) if zeroed(content, start) != content]
    assert len(starts) > 10
    for start in starts:
        saved.write_bytes(zeroed(content, start))
        with pytest.raises(bf.InputError, match=r"fit\.nc: damaged.*Restore"):
            bf.load(saved)


@pytest.mark.parametrize("damage", [lambda whole: whole[:-30], lambda whole: whole[:-65] + b"0" * 64 + b"\n"])
def test_damage_to_the_trailer_alone_loses_nothing(fit, saved, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    assert bf.load(saved).draws.equals(fit.draws)


def test_a_released_file_on_which_hdf5_would_hang_is_refused(python, tmp_path):
    # HDF5 steps through a heap of text by the size of each entry, and so never leaves one of size zero.
    content = RELEASED.read_bytes()
    (tmp_path / "old.nc").write_bytes(zeroed(content, content.index(b"GCOL") + 16, 1024))
    result = python("""
        import bayesfish as bf
        from bayesfish.inference import trial_read
        trial_read._SECONDS = 0.5
        bf.load("old.nc")
    """)
    assert "InputError: old.nc: damaged" in result.stderr


def test_a_released_file_opens_where_no_second_python_can_start(fit, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "none"))
    with pytest.warns(bf.BayesfishWarning, match="no second Python"):
        assert bf.load(RELEASED).draws.equals(fit.draws)


@pytest.mark.parametrize(("model", "data", "expected"), [({}, {}, 1), ({}, {"records": []}, 4), ({"format": 3}, {}, 5)])
def test_a_fit_is_saved_in_the_oldest_format_that_holds_it(fit, tmp_path, model, data, expected):
    record = {"model": model, "data": data, "sampling": {}}
    (path := tmp_path / "fit.nc").write_bytes(storage.encode(fit.draws, record))
    with h5py.File(path) as file:
        assert file.attrs["bayesfish_format"] == expected
    assert storage.read(path)[1] == record
