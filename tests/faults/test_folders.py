import errno
import os
import subprocess
import sys
from pathlib import Path

import filelock
import pytest

import bayesfish as bf
from bayesfish.cli.output import Output
from bayesfish.support.files import writing
from bayesfish.support.locking import locked
from tests.stocks import simulated_table

COMMAND = "from bayesfish.cli import main; main()"
HOLDER = """
import sys, pathlib
from bayesfish.support.locking import locked
with locked(pathlib.Path("out")):
    print("locked", flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def other_run(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", HOLDER], cwd=tmp_path, text=True, **pipes) as process:
        assert process.stdout.readline() == "locked\n"
        yield process


def names(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


def refuse_writes(monkeypatch, number, where):
    write = Path.write_bytes

    def write_bytes(path, content):
        if where(path, content):
            raise OSError(number, os.strerror(number), str(path))
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", write_bytes)


@pytest.mark.parametrize("words", ["fit --example yellowfin --model fox --overwrite", "batch stocks.csv --by stock"])
def test_a_second_command_is_refused_before_it_fits(other_run, python, tmp_path, words):
    simulated_table().assign(stock="cod").to_csv(tmp_path / "stocks.csv", index=False)
    result = python(COMMAND, *words.split(), "--out", "out")
    assert result.returncode == 2
    assert result.stderr.startswith("Error: out: another run is writing to this folder. Wait")
    assert names(tmp_path / "out") == [".bayesfish.lock"]


def test_a_second_batch_from_python_is_refused(other_run, tmp_path):
    with pytest.raises(bf.InputError, match="another run"):
        bf.batch(simulated_table().assign(stock="cod"), tmp_path / "out", by="stock")
    assert names(tmp_path / "out") == [".bayesfish.lock"]


def test_what_a_killed_run_left_is_cleared_and_nothing_else(other_run, tmp_path):
    out = tmp_path / "out"
    for name in (".0123456789ab.part/0", ".ba9876543210.part", ".partx_3k9a0z/1", ".partial_data/a.csv", ".my.part"):
        (out / name).parent.mkdir(exist_ok=True)
        (out / name).write_text("half")
    other_run.kill()
    other_run.wait()
    assert (out / ".bayesfish.lock").exists()
    Output(out, overwrite=False).write({"notes.txt": "whole"})
    assert names(out) == [".my.part", ".partial_data", ".partial_data/a.csv", "notes.txt"]


def test_an_inner_block_does_not_give_up_the_lock(python, tmp_path):
    with locked(tmp_path / "out"):
        Output(tmp_path / "out", overwrite=False).write({"notes.txt": ""})
        assert "another run" in python(HOLDER).stderr


def test_an_input_error_leaves_no_folder_but_one_that_was_there(python, tmp_path):
    (tmp_path / "mine").mkdir()
    result = python(COMMAND, "fit", "absent.csv", "--model", "fox", "--out", "mine/new/out")
    assert (result.returncode, "absent.csv" in result.stderr) == (2, True)
    assert names(tmp_path) == ["mine"]


def test_a_disk_without_locks_is_used_with_a_warning(tmp_path, monkeypatch):
    def acquire(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", acquire)
    with pytest.warns(bf.BayesfishWarning, match="cannot lock"):
        Output(tmp_path, overwrite=False).write({"notes.txt": ""})
    assert names(tmp_path) == ["notes.txt"]


def test_a_folder_that_only_seems_writable_is_refused_before_fitting(tmp_path, monkeypatch):
    assert os.access(tmp_path, os.W_OK)
    refuse_writes(monkeypatch, errno.EACCES, lambda *_: True)
    with pytest.raises(bf.InputError, match=r"not a folder that can be written to \(Permission denied"):
        Output(tmp_path / "out", overwrite=False).check(["summary.csv"])
    with pytest.raises(bf.InputError, match="not a folder that can be written to"):
        bf.batch(simulated_table().assign(stock="cod"), tmp_path / "out", by="stock")
    assert names(tmp_path) == []


def test_results_pass_through_a_folder_with_the_usual_permissions(tmp_path):
    """On Windows a file keeps those of the folder in which it was made."""
    (tmp_path / "usual").mkdir()
    Output(tmp_path, overwrite=False).write({"mode": lambda path: path.write_text(str(path.parent.stat().st_mode))})
    assert int((tmp_path / "mode").read_text()) == (tmp_path / "usual").stat().st_mode


def test_a_full_disk_names_the_result_and_keeps_the_earlier_ones(tmp_path, monkeypatch):
    def save(path):
        with writing(path, overwrite=False) as scratch:
            scratch.write_bytes(b"too much")

    (tmp_path / "summary.csv").write_text("earlier")
    refuse_writes(monkeypatch, errno.ENOSPC, lambda _, content: content == b"too much")
    with pytest.raises(bf.InputError, match=r"fox\.nc: cannot be written \(No space.*Free some space"):
        Output(tmp_path, overwrite=True).write({"summary.csv": "later", "fox.nc": save})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"summary.csv": "earlier"}


@pytest.mark.skipif(sys.platform == "win32", reason="there is no flock")
def test_a_disk_without_flock_gets_no_marker_that_a_killed_run_would_leave(tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr("fcntl.flock", flock)
    (tmp_path / ".bayesfish.lock").write_text("4321\nanother-host\n")
    with pytest.warns(bf.BayesfishWarning, match="cannot lock"), locked(tmp_path):
        assert names(tmp_path) == []
