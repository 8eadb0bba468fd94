import pandas as pd
import pytest


@pytest.mark.slow
def test_standardised_effort_is_read_as_it_is_written(bayesfish, tmp_path):
    bayesfish("standardise", "--example", "simulated_fleets", "--reference", "trawlers", "--out", "out", "--seed", 1)
    result = bayesfish("read", "out/standardised.csv")
    assert {"year", "catch", "cpue", "cpue_se"} <= set(result.stdout.splitlines()[0].split(","))
    assert "Warning" not in result.stderr
    assert (tmp_path / "out/figures/fishing_power_standardised_index.png").exists()


def test_the_true_unit_of_effort_ranks_first(bayesfish, tmp_path):
    (tmp_path / "vessels.csv").write_text(bayesfish("examples", "simulated_vessels").stdout)
    units = [word for unit in ("days", "days*power", "days*tonnage") for word in ("--effort-unit", unit)]
    bayesfish("effort-units", "vessels.csv", *units, "--out", "out")
    ranks = pd.read_csv(tmp_path / "out/effort_units.csv", index_col=0)
    assert "power" in ranks["p_best"].idxmax()


def test_the_haddock_example_gives_the_papers_optimum(bayesfish, tmp_path):
    bayesfish("project", "--example", "haddock", "--harvest-rate", "0.17,0.2", "--out", "out")
    optimum = pd.read_csv(tmp_path / "out/optimum.csv", index_col=0)["harvest_rate"]
    assert optimum["formula"] == pytest.approx(0.2 - 2 * 1.6 * 0.125 / 3.6**2)
    assert optimum["simulation"] == pytest.approx(0.165, abs=0.008)
