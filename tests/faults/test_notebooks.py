import os
import re
import sys
import tomllib
import warnings
from importlib.metadata import packages_distributions
from pathlib import Path

import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager

import bayesfish as bf
from bayesfish.plots import fonts
from bayesfish.plots.figure import png
from bayesfish.report.gallery import Gallery, draw_one
from bayesfish.support.helper import Helper
from bayesfish.support.text import digits
from tests.stocks import simulated_table

ROOT = Path(__file__).parents[2]
SMALL_FIT = f"""
import bayesfish as bf
old = bf.load({str(ROOT / "tests/saved/format_1_growth.nc")!r})
small = dict(draws=20, tune=20, chains=2, retries=0, random_seed=1)
"""


@pytest.mark.slow
def test_a_notebook_shows_the_progress_of_a_fit_and_of_a_batch(tmp_path):
    from jupyter_client.manager import run_kernel

    def shown_by(code):
        messages = []
        reply = kernel.execute_interactive(code, output_hook=messages.append, timeout=300)
        assert reply["content"]["status"] == "ok", reply["content"]
        return " ".join(str(each["content"]) for each in messages if each["msg_type"] != "execute_input")

    simulated_table().assign(stock="cod", catch=-1).to_csv(tmp_path / "stocks.csv", index=False)
    with run_kernel(cwd=str(tmp_path), env=os.environ | {"IPYTHONDIR": str(tmp_path)}) as kernel:
        assert "<progress" in shown_by(SMALL_FIT + "fit = old.model.fit(old.data, **small)")
        assert "<progress" not in shown_by("fit = old.model.fit(old.data, progressbar=False, **small)")
        of_batch = shown_by("bf.batch('stocks.csv', 'out', by='stock')")
    assert re.search(r"[01]/1 \[", of_batch)
    assert "<table" in of_batch
    assert "IProgress" not in of_batch


@pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
def test_results_show_their_numbers_as_html():
    model = bf.read_yield(bf.example("croaker_yield"), random_seed=1, draws=100)
    assert f"<td>{digits(model.summary().loc['yield_per_recruit', 'median'])}</td>" in model._repr_html_()
    convergence = bf.load(ROOT / "tests/saved/format_1_growth.nc").convergence
    assert f"{convergence.table['ess_bulk'].iloc[0]:.3f}" in convergence._repr_html_()
    assert ("NOT CONVERGED" in convergence._repr_html_()) == (not convergence.converged)
    stocks = pd.DataFrame({"outcome": "failed", "checks": "", "doubts": "", "message": "no catch"}, ["<b>cod"])
    assert re.search(r"(?s)&lt;b&gt;cod.*no catch", bf.Batch(pd.DataFrame(), stocks, 1)._repr_html_())


@pytest.mark.parametrize(("linker", "count"), [("vm", 1), ("numba", 0)])
def test_pymc_without_a_compiler_warns_once_and_before_it_samples(python, monkeypatch, linker, count):
    monkeypatch.setenv("PYTENSOR_FLAGS", f"cxx=,linker={linker}")
    stop_at_the_sampler = """
import contextlib, warnings, pymc
warnings.simplefilter("always")
def sample(*_, **__):
    print("reached")
    raise KeyboardInterrupt
pymc.sample = sample
for _ in range(2):
    with contextlib.suppress(KeyboardInterrupt):
        old.model.fit(old.data, sampler="pymc", **small)
"""
    result = python(SMALL_FIT + stop_at_the_sampler)
    assert result.stdout.count("reached") == 2, result.stderr
    assert result.stderr.count("no C++ compiler") == count


@pytest.fixture
def installed_fonts(monkeypatch):
    paths = []
    monkeypatch.setattr(fonts, "_installed", lambda: paths)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    fonts._family_with.cache_clear()
    yield paths
    fonts._family_with.cache_clear()


def font_with(character, path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((500, 800))
    pen.lineTo((1000, 0))
    pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "fish"])
    builder.setupCharacterMap({ord(character): "fish"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "fish": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (1000, 0), "fish": (1000, 0)})
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "One Fish", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def stock_with_index(name):
    return bf.read_fishery(
        simulated_table().drop(columns="cpue").rename(columns={"survey": name}), columns={"index": name}
    )


def test_an_installed_font_draws_what_matplotlibs_own_cannot(installed_fonts, tmp_path):
    data = stock_with_index("鯖")
    with pytest.warns(bf.BayesfishWarning, match="Noto Sans CJK"):
        boxes = draw_one("fishery", data)["fishery"]
    (tmp_path / "broken.ttf").write_text("no font")
    installed_fonts += [str(tmp_path / "broken.ttf"), font_with("鯖", tmp_path / "fish.ttf")]
    fonts._family_with.cache_clear()
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # Matplotlib's, of a missing glyph, is one too.
        assert png(bf.plots.fishery(data)) != boxes


def test_the_advice_on_fonts_comes_once_and_from_the_second_process_too():
    data = stock_with_index("\U00030ede")  # A Chinese character so rare that common fonts lack it.
    if fonts._family_with("\U00030ede"):
        pytest.skip("an installed font has it")
    helper = Helper(cores=2)
    gallery = Gallery(helper)
    for owner in "ab":
        gallery.add_one(owner, "fishery", data)
    helper._pool.shutdown()  # It waits, so that the second process has drawn them all.
    with pytest.warns(bf.BayesfishWarning, match="Install a font") as caught:
        gallery.finish()
    assert len(caught) == 1


def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted = project["dependencies"] + project["optional-dependencies"]["dask"]
    declared = {re.match(r"[\w-]+", each)[0] for each in wanted} | {"pytensor"}  # PyMC fixes its version.
    source = "\n".join(path.read_text(encoding="utf-8") for path in (ROOT / "bayesfish").rglob("*.py"))
    found = re.findall(r"(?m)^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?$)", source)
    imported = {"".join(each) for each in found} - sys.stdlib_module_names - {"bayesfish"}
    owners = packages_distributions()
    assert {"PIL", "pyarrow"} <= imported
    assert [name for name in imported if not declared & {each.lower().replace("_", "-") for each in owners[name]}] == []
