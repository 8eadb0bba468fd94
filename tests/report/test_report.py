import csv
import json
import os
import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import bayesfish as bf
from bayesfish.errors import Note, about
from bayesfish.plots.figure import png
from bayesfish.report.full import _without_repeats
from bayesfish.support.files import csv_text
from tests.stocks import simulated_table, yearly_model

pytestmark = pytest.mark.filterwarnings("ignore::bayesfish.BayesfishWarning")
NAMES = ["<script>document.title='ran'</script>", '=HYPERLINK("x")', r"$a_{$ \$", "a;=1+1", "red\x1b[31m", "long " * 20]
STOCK = "=$x$ & {{ 7 + 7 }}"
# Runs in a page of its own, which holds the report in a frame.
PROBE = """<iframe src="out/report.html" width=%d height=900></iframe><script>onload = () => {
const page = frames[0].document;
document.body.textContent = encodeURIComponent(JSON.stringify({
  title: page.title, text: page.body.innerText, scripts: page.scripts.length,
  headings: [...page.querySelectorAll("h2")].map(each => each.textContent),
  images: [...page.images].map(each => each.naturalWidth),
  fetched: frames[0].performance.getEntriesByType("resource").length,
  overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
}))}</script>"""


@pytest.fixture(scope="module")
def assessed(tmp_path_factory):
    """A simulated stock with 13 indices, some of them with dangerous names."""
    folder, table, rng = tmp_path_factory.mktemp("report"), simulated_table(), np.random.default_rng(0)
    for name in [*NAMES, *"ABCDE"]:
        table[name] = table.attrs["biomass"] * rng.lognormal(0, 0.2, 40)
        table.loc[: rng.integers(15, 30), name] = np.nan
    table[["year", "catch"]].rename(columns={"catch": "Catch (t)"}).to_csv(folder / f"{STOCK}.csv", index=False)
    table.drop(columns="catch").to_csv(folder / "indices.csv", index=False)
    (folder / "fox.toml").write_text('family = "production"\ncurve = "fox"\n')
    arguments = [f"./{STOCK}.csv", "--index", "indices.csv", "--model", "fox.toml", "--peels", "2", "--verbose"]
    arguments += ["--leave-out", NAMES[1]]
    command = [sys.executable, "-m", "bayesfish", "assess", *arguments, "--seed", "1", "--out", "out"]
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return folder, result.stdout + result.stderr


@pytest.fixture
def chromium(tmp_path):
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        (pytest.fail if os.environ.get("BAYESFISH_NEEDS_BROWSER") else pytest.skip)("Chromium is not installed")
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)

    def run(page, *more):
        command = [program, *flags, *more, page.as_uri()]
        return subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout

    return run


@pytest.mark.xdist_group("assessed")
@pytest.mark.slow
def test_the_page_in_a_browser(assessed, chromium, tmp_path):
    from urllib.parse import unquote

    folder = assessed[0]
    (folder / "probe.html").write_text(PROBE % 420)
    dump = chromium(folder / "probe.html", "--allow-file-access-from-files", "--dump-dom")
    page = json.loads(unquote(re.search("<body>(.*)</body>", dump, re.DOTALL)[1].strip()))
    assert (page["title"], page["scripts"], page["fetched"], page["overflow"]) == (f"Assessment of {STOCK}", 0, 0, 0)
    order = [
        "Summary",
        "Status",
        "Projections",
        "Sensitivity",
        "Fits",
        "Checks",
        "Comparison",
        "Data",
        "Priors",
        "Warnings",
    ]
    assert page["headings"] == [*order, "Reproducing it"]
    assert "it has no line format = 3" in page["text"]
    assert len(page["images"]) == 19
    assert min(page["images"]) > 700
    assert all(name in page["text"] for name in NAMES[:4])

    opening = page["text"].split("Kobe plot")[0]
    msy = pd.read_csv(folder / "out/summary.csv", index_col="quantity").loc["msy"]
    assert "MSY (t)\t{median:.0f}\t{lower:.0f} to {upper:.0f}\t{classical:.0f}".format(**msy) in opening
    assert "In 2020 the stock was very probably neither overfished nor subject to overfishing (probability" in opening
    risk = pd.read_csv(folder / "out/risk.csv").query("year == 2040 and 0.1 < p_ever_extinct < 0.9").iloc[0]
    assert f"{risk['value']:.0f}\t{risk['p_ever_extinct']:.0%}\t{risk['p_below_limit']:.0%}" in opening

    report = folder / "out/report.html"
    chromium(report, "--window-size=1100,1400", f"--screenshot={tmp_path / 'top.png'}")
    assert 0.02 < np.mean(np.asarray(Image.open(tmp_path / "top.png").convert("L")) < 200) < 0.3
    chromium(report, f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 8 < len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) < 25
    chromium(folder / "out/advice.html", f"--print-to-pdf={tmp_path / 'advice.pdf'}")
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "advice.pdf").read_bytes())) <= 2


@pytest.mark.xdist_group("assessed")
@pytest.mark.slow
def test_names_do_no_harm_in_tables_terminal_or_file_names(assessed):
    folder, printed = assessed
    assert "\x1b" not in printed
    assert "red?[31m" in printed
    for path in (folder / "out").rglob("*.*"):
        assert re.fullmatch(r"[a-z_]+\.[a-z]+", path.name)
        for delimiter in ",;" if path.suffix == ".csv" else ():
            rows = csv.reader(path.read_text(encoding="utf-8").splitlines(), delimiter=delimiter)
            assert not [cell for row in rows for cell in row if cell.startswith(("=", "@", "+"))]
    assert "'=HYPERLINK" in (folder / "out/checks.csv").read_text(encoding="utf-8")


@pytest.mark.xdist_group("assessed")
@pytest.mark.slow
def test_figures_of_thirteen_indices_clip_nothing_and_overlap_nowhere(assessed):
    fit = bf.load(assessed[0] / "out/fox.nc")
    figures = bf.plots.figures(bf.check(fit, peels=0)) | {"fit": bf.plots.index_fit(fit), "kobe": bf.plots.kobe(fit)}
    for name, figure in figures.items():
        png(figure)
        boxes = [each.get_tightbbox() for each in (*figure.axes, *figure.legends, *figure.texts)]
        for place, box in enumerate(boxes):
            assert figure.bbox.padded(1).contains(*box.p0) and figure.bbox.padded(1).contains(*box.p1), name
            assert not any(box.padded(-2).overlaps(other) for other in boxes[:place]), name


def test_negative_numbers_stay_numbers_in_a_csv():
    assert csv_text(pd.DataFrame({"-a": ["-b", " =c"], "x": [-1.5, 2]})) == "'-a,x\n'-b,-1.5\n' =c,2\n"


def test_a_short_report_opens_with_a_failure_and_is_never_overwritten(stock, tmp_path):
    fit, path = bf.ProductionModel(name="<i>").fit(stock, draws=20, tune=30, random_seed=1), tmp_path / "report.html"
    bf.write_report(fit, path)
    page = path.read_text(encoding="utf-8")
    assert page.index("NOT CONVERGED") < page.index("The status in 2020 is uncertain")
    for shown in (page, fit._repr_html_(), bf.project(fit, catch=1)._repr_html_()):
        assert "&lt;i&gt;" in shown
        assert "<i>" not in shown
        assert "NOT CONVERGED" in shown
    with pytest.raises(bf.InputError, match="already exists"):
        bf.write_report(fit, path)
    with pytest.raises(bf.InputError, match="for a full report"):
        bf.write_report(fit, tmp_path / "other.html", years=5)
    assert list(tmp_path.iterdir()) == [path]


def test_a_report_lists_only_the_priors_that_the_data_call_for(tmp_path):
    fit = bf.MortalityModel("catch_curve").fit(bf.read_measurements(bf.example("plaice_ages")), random_seed=1)
    bf.write_report(fit, tmp_path / "report.html")
    priors = (tmp_path / "report.html").read_text(encoding="utf-8").split("<caption>Priors")[1]
    assert "overdispersion" in fit.model.priors
    assert "overdispersion" not in priors
    assert "observation_sd" in priors and "total_mortality" in priors


def test_a_full_report_from_python_takes_weights_and_says_what_was_skipped(stock_fit, fox_fit, tmp_path):
    weights = {"schaefer": 3, "fox": 1}
    bf.write_report([stock_fit, fox_fit], tmp_path / "report.html", catch=[333], refits=False, weights=weights)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for text in ("schaefer (75%) and fox (25%)", "Catch\u00a0333", "peels and hindcasts were skipped"):
        assert text in page


@pytest.mark.parametrize("interim_catch", [None, [400]])
def test_the_kobe_matrix_starts_in_the_advice_year_and_says_which_biomass(stock_fit, tmp_path, interim_catch):
    bf.write_report([stock_fit], tmp_path / "report.html", catch=[333], refits=False, interim_catch=interim_catch)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert re.search(r"At most [\d,.]+ in 2022", page)
    assert "Every year from 2022" in page
    assert "above B_MSY at its end" in page
    assert "Harvest rate at MSY, H_MSY" in page
    assert "Fishing mortality at MSY" not in page


def test_the_status_is_never_called_certain(tmp_path):
    table = simulated_table()
    table.loc[table["year"] == 2020, "catch"] = 1
    priors = {"depletion": bf.LogNormal(median=0.8, log_sd=0.02)}
    fit = yearly_model(priors=priors).fit(bf.read_fishery(table), random_seed=1)
    assert fit.probabilities()[["biomass below B_MSY", "overfishing"]].tolist() == [0, 0]
    bf.write_report(fit, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "(probability &gt;99%)" in page
    assert "above H_MSY, is &lt;1%" in page


def test_a_warning_that_models_share_keeps_the_figure_of_each():
    notes = [
        about("a", Note("rough in under 1% of draws.", topic="rough", figure="under 1%")),
        about("b", Note("rough in 6% of draws.", topic="rough", figure="6%")),
        about("a", "short."),
        about("b", "short."),
        Note("row 3 is left out."),
    ]
    assert _without_repeats(pickle.loads(pickle.dumps(notes))) == [
        "a: rough in under 1% of draws. Likewise b (6%).",
        "a: short. Likewise b.",
        "row 3 is left out.",
    ]
