"""The classical LBSPR and ICES's indicators, against closed forms and their references."""

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.families.lengths import indicators
from bayesfish.families.lengths.hordyk import AGES, GROUPS, Fishery, Lbspr
from bayesfish.inference.workings import workings_of

FORMS = {"gtg": GROUPS, "age": AGES}


@pytest.fixture
def folder(peers):
    return peers.parent / "lengths"


def test_the_mean_length_is_beverton_and_holts():
    model = Lbspr(np.arange(0, 130.01, 0.02), 100, 1e-6, 1.5, 50, 60, 3)
    shares = model.shares(Fishery(40, 40.001, 2))
    assert shares @ model.middles == pytest.approx((100 + 4.5 * 40) / 5.5, rel=1e-3)


@pytest.mark.parametrize("form", [GROUPS, AGES])
def test_it_recovers_its_own_expected_lengths(form):
    model = Lbspr(np.arange(0, 135, 2.5), 100, 0.1, 1.5, 60, 70, 3, form)
    truth = Fishery(45, 55, 1.2)
    assert model.fitted(1000 * model.shares(truth, fitting=True)) == pytest.approx(truth, rel=1e-3)
    assert model.spr(truth._replace(f_over_m=0)) == 1 > model.spr(truth) > model.spr(truth._replace(f_over_m=2))


@pytest.mark.parametrize("form", FORMS)
def test_the_expected_shares_and_spr_are_lbsprs(folder, form):
    expected = pd.read_csv(folder / "lbspr_expected.csv")
    for row in pd.read_csv(folder / "lbspr_sets.csv").itertuples():
        edges = np.arange(0.0, row.top_edge + 1, row.bin_width)
        model = Lbspr(edges, row.linf, row.cv_linf, row.mk, row.l50, row.l95, row.fecundity_power, FORMS[form])
        fishery = Fishery(row.sl50, row.sl95, row.fm)
        assert model.shares(fishery) == pytest.approx(expected.query("set == @row.set")[f"share_{form}"], abs=1e-9)
        assert model.spr(fishery) == pytest.approx(getattr(row, f"spr_{form}"), rel=1e-8)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("case", ["example", "nephrops_males"])
def test_the_fits_are_lbsprs(folder, case, form):
    life = pd.read_csv(folder / "lbspr_life_history.csv", index_col="case").loc[case]
    names = {"L_inf": "linf", "M/k": "mk", "L50": "l50", "L95": "l95"}
    priors = {name: bf.Fixed(value=life[column]) for name, column in names.items()}
    workings = workings_of(bf.LengthModel(priors=priors, classical_form=FORMS[form]))
    found = workings.by_lbspr(workings.prepare(bf.read_lengths(folder / f"lbspr_{case}_lengths.csv")))
    wanted = pd.read_csv(folder / "lbspr_fits.csv").query("case == @case and form == @form")
    assert found.to_numpy() == pytest.approx(wanted[["spr", "sl50", "sl95", "fm"]].to_numpy(), rel=0.005)


def test_the_indicators_of_a_small_sample():
    lengths, counts = np.array([10.0, 20, 30, 40, 50]), np.array([10.0, 30, 50, 8, 2])
    assert indicators.length_at_first_capture(lengths, counts) == indicators.lower_quartile(lengths, counts) == 20
    assert indicators.mean_length(lengths, counts, 20) == pytest.approx(2520 / 90)
    assert indicators.mean_of_the_longest(lengths, counts) == pytest.approx((3 * 40 + 2 * 50) / 5)
    assert indicators.share_of_megaspawners(lengths, counts, 50) == pytest.approx(0.1)


def test_the_indicators_of_plaice_are_ices(folder):
    data = bf.read_lengths(folder / "plaice_7e_lengths.csv")
    wanted = pd.read_csv(folder / "rules_by_year.csv", index_col="year").loc[data.years]
    found = {
        "lc": indicators.length_at_first_capture(data.lengths, data.counts),
        "lmean": indicators.mean_length(data.lengths, data.counts, 260),
        "l25": indicators.lower_quartile(data.lengths, data.counts),
        "lmax5": indicators.mean_of_the_longest(data.lengths, data.counts),
        "pmega": indicators.share_of_megaspawners(data.lengths, data.counts, 585),
    }
    assert pd.DataFrame(found).to_numpy() == pytest.approx(wanted[list(found)].to_numpy(), rel=1e-5)
