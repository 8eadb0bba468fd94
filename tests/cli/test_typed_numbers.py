"""Numbers on the command line, against their meaning and the invented stock, whose largest catch is 850."""

import shlex
import warnings

import pytest

import bayesfish as bf
from bayesfish.cli.arguments import parser
from bayesfish.cli.priors import with_typed_priors
from bayesfish.cli.typed_numbers import check_meanings
from bayesfish.data import catalogue
from bayesfish.management.projections.limits import limit_of
from bayesfish.priors.credibility import objection_to
from tests.data.test_kinds import INPUTS
from tests.stocks import yearly_model

DATA = bf.read_fishery(INPUTS / "stock.csv")


def typed(text, model="pella_tomlinson"):
    return with_typed_priors([text], [bf.read_model(model)], DATA)[0]


def checked(words):
    check_meanings(parser().parse_args([*shlex.split(words), "fit.nc", "--out", "out"]), DATA)


@pytest.mark.parametrize(
    ("text", "intent"),
    [
        ("B/K[2016]=30,60", "0.3,0.6"),
        ("B1/K=50,90", "0.5,0.9"),
        ("B1/K=80", "0.8"),
        ("B1/K=uniform(50,90)", "0.51,0.89"),
        ("r=20,80", "0.2,0.8"),
        ("F_MSY=10,30", "0.1,0.3"),
        ("B/Bmsy[2016]=50,150", "0.5,1.5"),
        ("process_sd=10", "0.1"),
        ("natural_mortality=20", "0.2"),
        ("Bmsy/K=40", "0.4"),
        ("MSY=1,200", "1200"),
        ("K=5,500", "5500"),
        ("MSY=300000,900000", "300,900"),
        ("MSY=0.3,0.9", "300,900"),
    ],
)
def test_a_prior_that_cannot_be_meant_is_refused_with_its_likely_intent(text, intent):
    with pytest.raises(bf.InputError, match=f"--prior .* Did you mean {intent}\\?"):
        typed(text)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("B/K[2016]=0.3,0.6", "The prior on B/K[2016] has 95% between 0.300 and 0.600."),
        ("MSY=200,900", "The prior on MSY has 95% between 200 and 900."),
        ("r=0.6,1.5", "between 0.600 and 1.50"),
        ("observation_sd=uniform(0,10)", "between 0.250 and 9.75"),
        ("Bmsy/K=0.4", "n is fixed at 1.188."),
        ("Bmsy/K=0.5", "n is fixed at 2."),
        ("Bmsy/K=0.367879,0.5", "between 1.00 and 2.00"),
    ],
)
def test_what_was_understood_is_said_back(text, said, capsys):
    typed(text)
    assert said in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "intent"),
    [
        ("project --rule hockey_stick:target=80", "0.8"),
        ("project --rule hockey_stick:trigger=100,limit=30", "1"),
        ("project --rule ices:percentile=0.35", "35"),
        ("project --interim-catch 480000", "480"),
        ("project --catch 400000,500000", "400,500"),
        ("project --msy-share 80,100", "0.8,1"),
        ("project --harvest-rate 20", "0.2"),
        ("project --max-risk 5", "0.05"),
        ("evaluate --rule rb:multiplier=90 --years 5", "0.9"),
        ("evaluate --rule rb --max-change 20", "0.2"),
    ],
)
def test_so_are_rules_and_catches(words, intent):
    with pytest.raises(bf.InputError, match=f"Did you mean {intent}\\?"):
        checked(words)


def test_so_is_a_limit():
    with pytest.raises(bf.InputError, match=r"share of B_MSY.*Did you mean 0.3\?"):
        limit_of("30Bmsy", ())


def test_catches_that_may_be_one_number_draw_a_warning():
    with pytest.warns(bf.BayesfishWarning, match="1,200 is taken as 2 catches.*write 1200"):
        checked("project --interim-catch 1,200")
    with warnings.catch_warnings(action="error"):
        checked("project --interim-catch 480,450 --catch 0,100,200 --rule hockey_stick:target=0.8")
        checked("evaluate --rule rb:trigger=350 --max-change 0.3,0.2")


def test_no_catalogue_entry_draws_an_objection():
    priors = [(name, prior) for entry in catalogue.entries() for name, prior in bf.read_model(entry).priors.items()]
    assert [name for name, prior in priors if objection_to(name, prior, 850)] == []


def test_python_and_model_files_only_warn():
    model = yearly_model(priors={"initial_depletion": bf.LogNormal.between(5, 9)})
    with pytest.warns(bf.BayesfishWarning, match=r"Doubt the prior on initial_depletion.*0.05,0.09"):
        model.fit(DATA, draws=100, retries=0, random_seed=1)


def test_advice_far_above_the_largest_catch_draws_a_warning(stock_fit):
    with pytest.warns(bf.BayesfishWarning) as caught:
        bf.project(stock_fit, rule="hockey_stick:target=80,trigger=0.4", years=2)
    said = " ".join(str(each.message) for each in caught)
    assert "Did you mean 0.8?" in said
    assert "times the largest ever taken" in said


def test_the_screen_states_the_interim_catches_and_puts_that_warning_first(bayesfish, stock_fit, tmp_path):
    stock_fit.save(tmp_path / "fit.nc")
    first = stock_fit.data.catch_years[-1] + 1
    shown = bayesfish("project", "fit.nc", "--interim-catch", "1,200", "--rule", "ices", "--out", "future").stdout
    assert f"The catch of {first} and {first + 1} is taken to be 1.00 and 200." in shown
    rule = ("--rule", "hockey_stick:target=5,trigger=0.4", "--interim-catch", "0,0,0")
    assert bayesfish("check", "fit.nc", "--no-refits", *rule, "--out", "checks").stdout.startswith("WARNING. A catch")
