import codecs
import csv
import errno
import shlex
import signal
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

import pytest

import bayesfish as bf
from bayesfish.batches.store import Store
from bayesfish.cli.output import Output, figure_files, typed
from bayesfish.inference.sampler import cache
from bayesfish.support import windows
from bayesfish.support.files import check_file_names
from tests.stocks import simulated_table

TABLE = "stock,msy\nMérou,121\n"


@pytest.fixture
def on_windows(monkeypatch):
    monkeypatch.setattr(windows, "is_here", lambda: True)


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_busy_workers_end_on_ctrl_c_though_they_keep_their_parents_number(tmp_path):
    script = """
import functools, os, signal, time
from bayesfish.cli import process
from bayesfish.support import workers

def work():
    parent = os.getppid()
    os.getppid = lambda: parent  # As on Windows.
    print("working", flush=True)
    time.sleep(100)
    print("outlived", flush=True)
    os._exit(0)

signal.signal(signal.SIGINT, functools.partial(process._stop, b""))
pool = workers.pool(2)
jobs = [pool.submit(work) for _ in range(2)]
time.sleep(100)
"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, text=True) as parent:
        started = ""
        while started.count("working") < 2 and (line := parent.stdout.readline()):
            started += line
        parent.send_signal(signal.SIGINT)
        rest = parent.stdout.read()  # It ends only when the workers have ended too.
    assert (parent.returncode, rest.strip()) == (130, "")


@pytest.mark.parametrize("name", ["a:b?", 'say "fox"', "r<1", "NUL", "com1.old"])
def test_a_name_that_windows_forbids_is_refused_there_before_fitting(on_windows, tmp_path, name):
    model = bf.ProductionModel(name=name)
    with pytest.raises(bf.InputError, match=r"cannot be that of a file on Windows\. Rename"):
        bf.batch(simulated_table().assign(stock="cod"), tmp_path / "out", by="stock", model=model)
    assert not (tmp_path / "out").exists()


def test_elsewhere_such_a_name_goes_on_working_with_a_warning(monkeypatch):
    monkeypatch.setattr(windows, "is_here", lambda: False)
    with pytest.warns(bf.BayesfishWarning, match="could not be copied there") as caught:
        check_file_names(["a:b?", "control", "Mérou (r=0.2)"])
    assert len(caught) == 1


def test_names_that_macos_takes_for_one_are_refused():
    with pytest.raises(bf.InputError, match="clash"):
        check_file_names(["m\u00e9rou", "Me\u0301rou"])


def test_the_name_in_a_saved_fit_is_mended_for_its_figures(on_windows):
    assert list(figure_files({"kobe": b""}, "../a:b?")) == ["figures/.._a_b__kobe.png"]


def test_the_repeat_command_is_quoted_for_the_system(monkeypatch):
    words = ["fit", r"C:\data\cod.csv", "--out", "R&D results\\", "--set", 'curve="fox"', "--catch", "1,2", "l'an"]
    options = Namespace(typed=words, seed=7)
    monkeypatch.setattr(windows, "is_here", lambda: False)
    assert shlex.split(typed(options)) == ["bayesfish", *words, "--seed", "7"]
    monkeypatch.setattr(windows, "is_here", lambda: True)
    assert typed(options) == (
        r'bayesfish fit C:\data\cod.csv --out "R&D results\\" --set "curve=""fox""" --catch "1,2" '
        '"l\'an" --seed 7'
    )


def write_as_a_command(folder, text):
    Output(folder, overwrite=True).write({"summary.csv": text, "notes.txt": "é"})


def write_as_a_batch(folder, text):
    Store(folder, 1, [], overwrite=False).write("summary.csv", text.encode())


@pytest.mark.parametrize("write", [write_as_a_command, write_as_a_batch])
def test_excel_gets_a_marked_copy_and_programs_plain_utf8(tmp_path, write):
    write(tmp_path, "stock,msy\ncod,5\n")
    assert not (tmp_path / "for_excel").exists()
    write(tmp_path, TABLE)
    with (tmp_path / "summary.csv").open(encoding="utf-8") as file:
        assert list(csv.DictReader(file)) == [{"stock": "Mérou", "msy": "121"}]
    (copy,) = (tmp_path / "for_excel").iterdir()
    assert (copy.name, copy.read_bytes()) == ("summary.csv", codecs.BOM_UTF8 + TABLE.encode())
    write(tmp_path, "stock,msy\ncod,6\n")
    assert copy.read_text(encoding="utf-8-sig") == "stock,msy\ncod,6\n"


def test_a_copy_that_the_user_has_worked_in_is_not_replaced_unasked(tmp_path):
    write_as_a_command(tmp_path, TABLE)
    (tmp_path / "summary.csv").unlink()
    with pytest.raises(bf.InputError, match=r"for_excel.summary\.csv: already exists"):
        Output(tmp_path, overwrite=False).check(["summary.csv"])


def test_a_rename_that_is_held_up_for_a_moment_loses_nothing(tmp_path, monkeypatch, on_windows):
    replace = Path.replace
    refusals = [PermissionError(errno.EACCES, "held")] * 2

    def held(source, target):
        if target.name == "b.txt" and refusals:
            raise refusals.pop()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    Output(tmp_path, overwrite=False).write({"a.txt": "a", "b.txt": "b", "c.txt": "c"})
    assert [path.read_text() for path in sorted(tmp_path.iterdir())] == ["a", "b", "c"]
    assert not refusals


@pytest.mark.parametrize(("folder", "is_kept"), [("AppData/Local/bayesfish", True), ("OneDrive/team", False)])
def test_compiled_code_is_kept_only_in_local_application_data(tmp_path, monkeypatch, on_windows, folder, is_kept):
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path / "AppData" / "Local"))
    monkeypatch.setenv("BAYESFISH_CACHE", str(tmp_path / folder))
    cache._write("key", b"code")
    assert cache._read("key") == (b"code" if is_kept else None)
