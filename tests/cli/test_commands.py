import io
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.assessment.review import USUAL_MODELS
from bayesfish.support.text import digits
from tests.stocks import simulated_table

SUMMARY = "model,quantity,median,lower,upper,mean,sd,classical,classical_method,r_hat,ess_bulk"
SHORT = ("--example", "yellowfin", "--model", "fox", "--out", "out", "--draws", 30, "--seed", 4)


@pytest.mark.slow
def test_assess_fits_the_usual_models_and_saves_tables_and_figures(bayesfish, tmp_path):
    result = bayesfish("assess", "--example", "yellowfin", "--out", "out", "--seed", 1, "--peels", 2)
    out = tmp_path / "out"
    assert (out / "summary.csv").read_text().splitlines()[0] == SUMMARY
    summary = pd.read_csv(out / "summary.csv", index_col=["model", "quantity"])
    for curve in USUAL_MODELS:
        assert len(list(out.glob(f"figures/{curve}_*.png"))) == 7
        # Laloë's Pella-Tomlinson fits of these data give 110 to 118.
        assert summary.loc[(curve, "msy"), "lower"] < 110 < 118 < summary.loc[(curve, "msy"), "upper"]
    assert bf.load(out / "schaefer.nc").draws["posterior"]["K"].median() == pytest.approx(
        summary.loc[("schaefer", "K"), "median"]
    )
    risk = pd.read_csv(out / "risk.csv").query("year == 2005 and model == 'schaefer'").set_index("value")
    assert risk["p_ever_extinct"].is_monotonic_increasing
    assert risk.loc[0, "p_ever_extinct"] < 0.01 < risk.loc[93, "p_ever_extinct"] < 0.5 < risk["p_ever_extinct"].max()
    assert summary.loc[("equilibrium_fox", "msy"), "classical"] > 0
    assert len((result.stdout + result.stderr).splitlines()) <= 40
    assert sum(path.stat().st_size for path in out.rglob("*.*")) < 25e6
    assert "inaccessible_biomass is of another kind" in result.stdout
    advice, sensitivity = (pd.read_csv(out / f"{name}.csv") for name in ("advice", "sensitivity"))
    assert f"Catch advice for 1987 (ICES MSY rule): at most {digits(1000 * advice['catch'][0])} t" in result.stdout
    assert sensitivity["advice"][0] == advice["catch"][0]

    checks = pd.read_csv(out / "checks.csv")
    assert set(checks["result"]) <= {"pass", "caution", "fail"}
    assert checks["advice"].notna().equals(checks["result"] != "pass")
    assert pd.read_csv(out / "checks/peels.csv").groupby("model").size().eq(2).all()
    ranks = pd.read_csv(out / "comparison.csv", index_col="model")
    assert ranks.groupby("method")["weight"].sum().to_dict() == pytest.approx({"lfo from 1977": 1, "loo": 1})
    mixture = bf.load(out / "ensemble/ensemble.nc")
    assert mixture.weights.to_dict() == pytest.approx(dict.fromkeys(USUAL_MODELS, 0.25))
    assert summary.loc[("ensemble", "msy"), "median"] == pytest.approx(mixture.summary().loc["msy", "median"])
    for name in ("yearly", "risk", "kobe_matrix"):
        assert "ensemble" in set(pd.read_csv(out / f"{name}.csv")["model"])
    assert "inaccessible" not in (out / "advice.html").read_text(encoding="utf-8")
    assert ranks["elpd"].notna().all()
    yearly = (
        pd.read_csv(out / "yearly.csv", index_col=["quantity", "year"]).query("model in @USUAL_MODELS").sort_index()
    )
    assert yearly.loc[("depletion", 1969), "median"].max() < 1.15
    assert yearly.loc["fishing_mortality", "upper"].max() < 5
    report = (out / "report.html").read_text(encoding="utf-8")
    assert f"<td>{digits(mixture.summary().loc['msy', 'median'])}</td>" in report
    page = report.split("Reference points and status")[1].split("</table>")[0]
    header, *rows = (re.findall("<t[hd][^>]*>(.*?)</t[hd]>", row) for row in page.split("<tr>")[1:])
    scenarios = pd.read_csv(out / "scenarios.csv", index_col=["scenario", "quantity"])["median"]
    assert header[1:] == [
        "MSY (1,000 t)",
        "Effort at MSY, f_MSY",
        "B/B_MSY",
        "F/F_MSY",
        "Catch rate of the unfished stock",
    ]
    quantities = ["msy", "effort_msy", "b_over_b_msy", "harvest_over_harvest_msy", "virgin_cpue"]
    for scenario, *cells in rows:
        shown = {
            name: float(cell.split()[0].replace(",", "")) for name, cell in zip(quantities, cells, strict=True) if cell
        }
        assert shown == pytest.approx(scenarios[scenario][list(shown)].to_dict(), rel=0.005)
    opening = re.sub(r"<[^>]*>", " ", report.split('id="sheet"')[1].split("</section>")[0])
    assert opening.index("No confident verdict") < opening.index("At most") < opening.index("Kobe II")
    assert not re.search(r"harvest_|_sd|_depletion|b_over", opening)
    assert opening.count("of schaefer:") == 1
    assert "Catch in 1987 (1,000 t)" in opening


@pytest.mark.slow
def test_a_fit_that_falls_short_is_written_flagged_and_never_overwritten(bayesfish, tmp_path):
    assert "NOT CONVERGED" in bayesfish("fit", *SHORT, code=3).stdout
    summary = (tmp_path / "out/summary.csv").read_text()
    assert "Remedy" in summary
    assert "--overwrite" in bayesfish("fit", *SHORT, "--seed", 5, code=2).stderr
    assert (tmp_path / "out/summary.csv").read_text() == summary
    repeat = bayesfish("fit", *SHORT, "--overwrite", code=3, python=["-X", "importtime"])
    assert (tmp_path / "out/summary.csv").read_text() == summary
    assert " pymc" not in repeat.stderr
    assert " nutpie" in repeat.stderr


def test_bad_data_are_refused_before_any_sampler_is_imported(bayesfish, tmp_path):
    result = bayesfish("assess", "--example", "halibut", "--out", "out", code=2, python=["-X", "importtime"])
    assert "row 11, column 'catch': the catch of 1936 is missing" in result.stderr
    assert "pandas" in result.stderr
    assert not any(name in result.stderr for name in ("pymc", "nutpie", "pytensor"))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["read", "nowhere.csv"], "nowhere.csv: cannot be read"),
        (["read", "--example", "yelowfin"], "Did you mean 'yellowfin'"),
        (["read", "--example", "shrimp", "--column", "catch"], "ROLE=HEADER"),
        (["read", "--example", "shrimp", "--column", "catch=tons"], "unknown catch column 'tons'"),
        (["fit", *SHORT, "--model", "schaefer"], "use assess"),
        (["assess", *SHORT, "--model", "fox"], "two models are named"),
        (["assess", *SHORT, "--weights", "equal"], "two or more models"),
        (["assess", *SHORT, "--model", "schaefer", "--weights", "fox=1"], "no weight for schaefer"),
        (["assess", *SHORT, "--leave-out", "cpue"], "too few index values"),
        (["fit", *SHORT, "--chains", 1], "chains must be"),
        (["fit", *SHORT, "--out", bf.example("shrimp")], "not a folder"),
    ],
)
def test_bad_options_exit_with_2(bayesfish, arguments, message):
    assert message in bayesfish(*arguments, code=2).stderr


def test_read_prints_clean_csv_with_names_that_cannot_run(bayesfish, tmp_path):
    table = simulated_table().round(3)
    table.rename(columns={"survey": "=survey"})[::-1].to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    printed = pd.read_csv(io.StringIO(bayesfish("read", "a.csv").stdout))
    pd.testing.assert_frame_equal(printed, table.rename(columns={"survey": "'=survey"}))


def test_the_examples_and_the_catalogue_are_listed_and_printed(bayesfish, tmp_path):
    assert "Laloë" in bayesfish("examples").stdout
    assert "meyer_millar" in bayesfish("models").stdout
    (tmp_path / "jabba.toml").write_text(bayesfish("models", "jabba").stdout)
    assert bf.read_model(tmp_path / "jabba.toml") == bf.read_model("jabba")


def test_help_imports_no_library(bayesfish):
    assert "numpy" not in bayesfish("--help", python=["-X", "importtime"]).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.slow
def test_ctrl_c_stops_cleanly(tmp_path):
    command = [
        sys.executable,
        "-m",
        "bayesfish",
        "fit",
        *map(str, SHORT),
        "--draws",
        "50000",
        "--target-accept",
        "0.9999",
    ]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if line.startswith("Fitting"))
        time.sleep(5)
        process.send_signal(signal.SIGINT)
        rest = process.stderr.read()
    assert process.returncode == 130
    assert rest.endswith("Interrupted. No results were written.\n")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "words",
    ["simulate --example laurec_1 --effort 600 700", "project fit.nc --catch 12 000", "assess --catch 1 2 a.csv"],
)
def test_spaces_in_a_list_of_numbers_are_named_as_the_cause(bayesfish, words):
    assert "commas between, and no spaces" in bayesfish(*words.split(), "--out", "out", code=2).stderr


@pytest.mark.slow
def test_a_terminal_shows_the_progress_of_the_sampler(tmp_path):
    pty = pytest.importorskip("pty")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "bayesfish", "fit", "--example", "yellowfin", "--model", "jabba", "--seed", "1"]
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*command, "--out", "out"], cwd=tmp_path, stderr=terminal, env=environment) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as stream:  # Linux ends with an error.
            while chunk := stream.read(4096):
                shown += chunk
    assert process.returncode == 0
    assert b"Divergences" in shown
