"""The commands and their options."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from bayesfish.support.usual_draws import ASSESS_DRAWS, ENSEMBLE_SAMPLING
from bayesfish.version import __version__

SAMPLER_OPTIONS = ("draws", "tune", "chains", "target_accept", "retries", "sampler", "cores")
_LISTS = "--(?:catch|effort|area|harvest-rate|msy-share|interim-catch)"
_EXIT_CODES = "Exit codes: 0 done; 2 bad input; 3 results written, but not converged or not all; 130 interrupted."


class _Parser(argparse.ArgumentParser):
    _words: Sequence[str] = ()

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        self._words = args or ()
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        """Report a usage error, with a hint if a list was typed with spaces.

        A second number after a flag is taken for a file, and argparse then complains of something else.
        """
        spaced = re.search(rf"({_LISTS})[ =][\d.,]+ [\d.,]+(?!\S)", " ".join(self._words))
        if spaced and "not a list of numbers" not in message:
            message += f". Write a list as {spaced[1]} 80,100.5,12000: commas between, and no spaces"
        super().error(message)


def parser() -> argparse.ArgumentParser:
    root = _Parser(
        prog="bayesfish",
        description="Bayesian fish stock assessment. Try: bayesfish assess --example yellowfin --out results",
        epilog=_EXIT_CODES,
        allow_abbrev=False,
    )
    root.add_argument("--version", action="version", version=f"bayesfish {__version__}")
    commands = root.add_subparsers(dest="command", required=True, title="commands", metavar="COMMAND")

    def command(name: str, job: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=job, description=job, epilog=_EXIT_CODES, allow_abbrev=False)

    model_help = "a catalogue name or the path of a TOML file"
    assess = command("assess", "Fit the models that suit a stock's data; check and project them; and write the advice.")
    _add_table(assess)
    default = "repeat it for each model (default: that for ages or for lengths, or else four production models)"
    assess.add_argument("--model", action="append", metavar="M", help=f"{model_help}; {default}")
    _add_review(assess)
    assess.add_argument(
        "--previous", type=Path, metavar="DIR", help="an earlier assessment, to say what changed and why"
    )
    _add_output(assess)
    draws = f"{ENSEMBLE_SAMPLING['draws']}, or {ASSESS_DRAWS} with --model"
    _add_cores(_add_sampler(assess, draws, tune=f"{ENSEMBLE_SAMPLING['tune']}, or the model's own with --model"))

    fit = command("fit", "Fit one model of any family.")
    _add_table(fit, recruitment=True)
    fit.add_argument("--model", action="append", required=True, metavar="M", help=model_help)
    setting = "replace a key of the model file, as in lags=[0,1] or priors.r={dist='lognormal',between=[0.2,0.8]}"
    fit.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help=setting)
    _add_output(fit).add_argument("--figures", action="store_true", help="draw the figures too")
    _add_cores(_add_sampler(fit))

    check = command("check", "Check saved fits of any family, compare them, and write a report.")
    check.add_argument("fits", nargs="+", type=Path, metavar="FIT.nc", help="written by fit or assess")
    _add_review(check)
    _add_cores(_add_output(check, seed=False))

    _add_advise(command("advise", "Give the catch that an ICES rule advises from an index and lengths, with no model."))
    _add_batch(command("batch", "Fit many stocks, from one long table or from a folder."), model_help)
    _add_project(command("project", "Give the risks of policies for a saved fit."))
    _add_evaluate(command("evaluate", "Test harvest control rules in a closed loop, with a saved fit as the truth."))
    _add_simulate(command("simulate", "Give the extinction risk of an age-structured stock."))
    _add_yield(command("yield", "Give the yield per recruit, its reference points, and the effect of changes."))
    _add_standardise(command("standardise", "Put several fleets' effort into one unit, as a table for assess."))
    _add_effort_units(command("effort-units", "Rank units of effort by how alike they make vessels' catch rates."))
    read = command("read", "Print a table as it was understood, as clean CSV, and say what each column was taken for.")
    _add_table(read, recruitment=True)
    read.add_argument("--model", metavar="M", help="read it as this model would")
    command("examples", "List the bundled data sets, or print one.").add_argument("name", nargs="?")
    command("models", "List the catalogue of models, or print one to copy and edit.").add_argument("name", nargs="?")
    return root


def _add_table(command: argparse.ArgumentParser, *, recruitment: bool = False, lengths: bool = True) -> None:
    group = command.add_argument_group("data")
    source = group.add_mutually_exclusive_group(required=not lengths)
    source.add_argument(
        "file",
        nargs="?",
        type=Path,
        metavar="FILE",
        help="a CSV file, other text, a workbook, or a folder of data at age",
    )
    source.add_argument("--example", metavar="NAME", help="a bundled data set, in place of FILE")
    _add_reading(group, recruitment=recruitment)
    if lengths:
        group = command.add_argument_group("lengths")
        group.add_argument("--lengths", type=Path, metavar="F", help="a table of lengths, beside FILE or alone")
        group.add_argument("--lengths-sheet", metavar="NAME", help="the sheet of --lengths")
        _add_classes(group)


def _add_classes(group: "argparse._ArgumentGroup") -> None:
    group.add_argument("--midpoints", action="store_true", help="a length is its class's middle (default: lower edge)")
    group.add_argument("--plus-bin", type=float, metavar="L", help="the class that holds all longer fish too")
    group.add_argument("--bin-width", type=float, metavar="W", help="put the fish in classes of this width")
    group.add_argument("--fleet", metavar="NAME", help="keep the lengths of this fleet alone")


def _add_title(command: argparse.ArgumentParser) -> None:
    command.add_argument("--title", metavar="TEXT", help="the stock's name on the sheet (default: that of its file)")


def _add_advise(command: argparse.ArgumentParser) -> None:
    _add_table(command)
    _add_title(command)
    group = command.add_argument_group("the rule")
    rules = "rfb, rb, chr or two_over_three, with any settings as in rfb:lc=216 (default: as ICES would choose)"
    group.add_argument("--rule", action="append", metavar="R", help=rules)
    _add_start_of_a_rule(group)
    traits = "the life history, for the rules on lengths: L_inf=585, k=0.1 and M/k=1.5; repeat it"
    group.add_argument("--prior", action="append", default=[], metavar="NAME=VALUE", help=traits)
    group.add_argument("--discard-rate", type=float, metavar="SHARE", help="of the catch; it gives the landings")
    survival = "of the discards; the rule then works in dead catch, with any column of discards"
    group.add_argument("--discard-survival", type=float, metavar="SHARE", help=survival)
    _add_output(command, seed=False)


def _add_start_of_a_rule(group: "argparse._ArgumentGroup") -> None:
    last = "the advised catch that an empirical rule starts from (default: the mean of the last three catches)"
    group.add_argument("--last-advice", type=float, metavar="A", help=last)
    group.add_argument("--rule-index", metavar="NAME", help="the index of the empirical rules, if there are several")


def _add_reading(group: "argparse._ArgumentGroup", *, recruitment: bool) -> None:
    group.add_argument("--index", type=Path, metavar="F", help="a table of years and indices, as in JABBA")
    group.add_argument("--se", type=Path, metavar="F", help="a table of their standard errors, on the log scale")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="name a column: year, quarter, month, catch, effort, index, se, area, covariate or ignore; "
        "repeat it for fleets or indices; "
        "in long form, series or fleet"
        + (
            "; for recruitment: spawners, recruits or covariate; for lengths, mortality and growth, see the manual"
            if recruitment
            else ""
        ),
    )
    group.add_argument(
        "--missing-catch",
        choices=["error", "estimate", "skip"],
        help="what to do about a gap in the catches (default: error; skip for an equilibrium model)",
    )
    _add_dialect(group)
    for table in ("index", "se"):
        group.add_argument(f"--{table}-sheet", metavar="NAME", help=f"the sheet of --{table}")
    group.add_argument(
        "--unit", action="append", metavar="ROLE=UNIT", help="for labels: catch=t, effort=days or length=cm"
    )
    group.add_argument(
        "--fbar", metavar="A-B", help="for data at age: the ages of the mean F (default: those most caught)"
    )
    group.add_argument("--no-plus-group", action="store_true", help="for data at age: the last age holds no older fish")
    if recruitment:
        group.add_argument(
            "--lag", type=int, metavar="N", help="years from spawners to their recruits (default: their age, or 0)"
        )
        group.add_argument("--same-units", action="store_true", help="recruits count as spawners do, which gives MSY")


def _add_dialect(group: "argparse._ArgumentGroup") -> None:
    group.add_argument("--missing", action="append", default=[], metavar="CODE", help="a code for missing values")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")


def _add_batch(command: argparse.ArgumentParser, model_help: str) -> None:
    group = command.add_argument_group("data")
    group.add_argument("file", type=Path, metavar="FILE", help="a table of all the stocks, or a folder of tables")
    group.add_argument("--by", metavar="COLUMN", help="the column that names the stocks")
    _add_reading(group, recruitment=True)
    _add_classes(command.add_argument_group("lengths, for lbspr"))
    command.add_argument(
        "--model", action="append", metavar="M", help=f"{model_help} (default: schaefer, or age_structured); repeat it"
    )
    command.add_argument("--priors", type=Path, metavar="F", help="priors for each stock, as a table or a TOML file")
    _add_workers(command)
    _add_output(command)
    _add_sampler(command, draws=1200, tune=200, chains=2)


def _add_review(command: argparse.ArgumentParser) -> None:
    _add_title(command)
    command.add_argument("--verbose", action="store_true", help="print every model's estimates, checks and warnings")
    outlook = command.add_argument_group("advice and projection")
    outlook.add_argument(
        "--rule", action="append", metavar="R", help="ices (the default), hockey_stick:target=0.8, or none"
    )
    interim = "the catches between the data and the advice year (default: one year at the present F)"
    outlook.add_argument("--interim-catch", type=_numbers, action="extend", metavar="A,B", help=interim)
    _add_limit(outlook)
    outlook.add_argument("--catch", type=_numbers, action="extend", metavar="A,B", help="default: a range around MSY")
    outlook.add_argument("--years", type=int, metavar="N", help="(default: 20)")
    group = command.add_argument_group("checks and comparison")
    refits = group.add_mutually_exclusive_group()
    refits.add_argument("--peels", type=int, metavar="N", help="years to peel for the retrospective (default: 5)")
    refits.add_argument("--no-refits", action="store_true", help="skip the peels, and rank models without refitting")
    weights = (
        "of the ensemble: stacking, equal, or schaefer=1,fox=2 (default: equal for the usual models, else stacking)"
    )
    group.add_argument("--weights", metavar="W", help=weights)
    leave_out = "add a scenario of the first model without this index; repeat it, or say 'each'"
    group.add_argument("--leave-out", action="append", metavar="INDEX", help=leave_out)


def _add_project(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    what = "written by fit or assess; or a TOML file of given parameters, as in: bayesfish examples haddock"
    source.add_argument("file", nargs="?", type=Path, metavar="FIT.nc", help=what)
    source.add_argument("--example", metavar="NAME", help="haddock, laurec_1 or laurec_2, in place of the file")
    group = command.add_argument_group("policies")
    for flag, meaning in {
        "--catch": "constant catches",
        "--effort": "constant efforts",
        "--area": "areas fished, for the inaccessible_biomass model",
        "--harvest-rate": "constant shares of the biomass",
        "--msy-share": "constant catches, as multiples of the median MSY",
        "--interim-catch": "the catches of the first years, before a policy starts",
    }.items():
        group.add_argument(flag, type=_numbers, action="extend", metavar="A,B", help=meaning)
    rules = "ices, open_access, hockey_stick, or hockey_stick:target=0.8,trigger=1,limit=0.3; repeat it for more"
    group.add_argument("--rule", action="append", metavar="R", help=rules)
    group.add_argument("--implementation-sd", type=float, metavar="SD", help="log-sd of the realised catch")
    group.add_argument("--effort-index", metavar="NAME", help="the index whose effort is meant, if there are several")
    risk = _add_risk(command, years="20", runs="one for each draw")
    _add_limit(risk)
    help_text = "find the largest levels with no more risk of quasi-extinction (default: 0.05)"
    risk.add_argument("--max-risk", type=float, default=0.05, metavar="P", help=help_text)
    _add_output(command)


def _add_limit(group: "argparse._ArgumentGroup") -> None:
    meaning = (
        "the limit reference point, as 0.2K or 0.3Bmsy (default: B_lim for ages; 0.3Bmsy with the ICES rule; else 0.2K)"
    )
    group.add_argument("--limit", metavar="SHARE", help=meaning)


def _add_workers(command: argparse.ArgumentParser) -> None:
    where = command.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="local processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster, such as tcp://127.0.0.1:8786")


def _add_evaluate(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FIT.nc", help="the truth: a fit, an ensemble or a stock file")
    loop = command.add_argument_group("the loop")
    rules = "hockey_stick, ices, two_over_three, rb, rfb or chr, with settings as in rb:multiplier=0.9; repeat it"
    loop.add_argument("--rule", action="extend", nargs="+", required=True, metavar="R", help=rules)
    for flag, meaning in {
        "--years": "to simulate (default: 20)",
        "--interval": "years for which each TAC holds (default: 1 for chr, 2 for the other empirical rules, or 3)",
        "--replicates": "(default: 200)",
        "--lag": "whole years between the last data and the TAC that they set (default: 1)",
    }.items():
        loop.add_argument(flag, type=int, metavar="N", help=meaning)
    interim = "the catches of those first years (default: the last catch)"
    loop.add_argument("--interim-catch", type=_numbers, action="extend", metavar="A,B", help=interim)
    change = "the most by which a TAC may change: one share, or DOWN,UP"
    loop.add_argument("--max-change", type=_numbers, metavar="SHARE", help=change)
    loop.add_argument("--implementation-sd", type=float, metavar="SD", help="log-sd of the realised catch")
    _add_start_of_a_rule(loop)
    _add_limit(loop)
    loop.add_argument("--tune-to", metavar="GOAL", help="tune each rule's target or multiplier, as in risk_3=0.05")
    command.add_argument("--model", metavar="M", help="the assessment in the loop (default: the truth's own model)")
    _add_prior(command)
    quick = "the quick form: no refits, and this log-sd of error in the estimated biomass; 0 is perfect information"
    command.add_argument("--estimation-sd", type=float, metavar="SD", help=quick)
    _add_workers(command)
    _add_output(command)


def _add_simulate(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path, metavar="STOCK.toml", help="see: bayesfish examples laurec_1")
    source.add_argument("--example", metavar="NAME", help="laurec_1 or laurec_2, in place of the file")
    command.add_argument(
        "--effort", type=_numbers, action="extend", required=True, metavar="A,B", help="efforts to try"
    )
    start = "a depletion such as 0.3, or 'fit' for the end of the recruitment fit (default: the stock's own setting)"
    command.add_argument("--start", metavar="STATE", help=start)
    noises = ["recruitment", "catchability", "both", "none"]
    command.add_argument("--noise", choices=noises, help="in place of the stock's own setting")
    _add_risk(command, years="to the end of the stock's schedule", runs="10000")
    _add_output(command)


def _add_yield(command: argparse.ArgumentParser) -> None:
    source = command.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path, metavar="FILE.toml", help="see: bayesfish examples croaker_yield")
    source.add_argument("--example", metavar="NAME", help="croaker_yield or croaker_seasons, in place of the file")
    command.add_argument("--draws", type=int, metavar="N", help="(default: 4000)")
    _add_output(command)


def _add_standardise(command: argparse.ArgumentParser) -> None:
    _add_table(command, lengths=False)
    command.add_argument("--reference", metavar="FLEET", help="whose unit to use (default: that with most years)")
    _add_output(command)
    _add_cores(_add_sampler(command))


def _add_effort_units(command: argparse.ArgumentParser) -> None:
    command.add_argument("file", type=Path, metavar="FILE", help="a table with a row for each vessel")
    units = "a column, or columns to multiply such as days*power; repeat it for each"
    command.add_argument("--effort-unit", action="append", required=True, metavar="UNIT", help=units)
    command.add_argument("--catch", default="catch", metavar="HEADER", help="the column of the catches")
    _add_dialect(command.add_argument_group("data"))
    _add_output(command)


def _add_risk(command: argparse.ArgumentParser, *, years: str, runs: str) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("risk")
    group.add_argument("--years", type=int, metavar="N", help=f"(default: {years})")
    group.add_argument("--runs", type=int, metavar="N", help=f"(default: {runs})")
    help_text = "quasi-extinction, of the virgin stock (default: 0.02)"
    group.add_argument("--extinction", type=float, metavar="SHARE", help=help_text)
    return group


def _numbers(text: str) -> list[float]:
    parts = text.split(",")
    try:
        if any(re.fullmatch(r"0\d+", part) for part in parts):  # The 000 of 12,000.
            raise ValueError
        return [float(part) for part in parts]
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a list of numbers. Write 80,100.5,12000: commas between, none inside a number"
        ) from None


def pairs(texts: list[str], flag: str, example: str, form: str = "NAME=VALUE") -> list[tuple[str, str]]:
    from bayesfish.errors import InputError

    for text in texts:
        if not text.partition("=")[2]:
            raise InputError(f"{flag} takes {form}, such as {flag} {example}, not {text!r}.")
    return [(name.strip(), value.strip()) for name, value in (text.split("=", 1) for text in texts)]


def given(options: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Pick those of these options that the user gave, so that the defaults live in one place."""
    return {name: getattr(options, name) for name in names if getattr(options, name, None) is not None}


def _add_output(command: argparse.ArgumentParser, *, seed: bool = True) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("output")
    group.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    group.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    if seed:
        group.add_argument("--seed", type=int, metavar="N", help="fixes every draw")
    return group


def _add_prior(command: argparse.ArgumentParser) -> None:
    forms = "a 95%% range, as in r=0.2,0.8 or B1/K=0.5,0.9; one number, which fixes it; resilience=medium; max_age=20"
    command.add_argument("--prior", action="append", default=[], metavar="NAME=VALUE", help=f"{forms}; repeat it")


def _add_sampler(
    command: argparse.ArgumentParser, draws: int | str = "600 to 1500", tune: int | str = "200 to 400", chains: int = 4
) -> "argparse._ArgumentGroup":
    _add_prior(command)
    group = command.add_argument_group("sampler")
    group.add_argument("--draws", type=int, metavar="N", help=f"draws kept per chain (default: {draws})")
    group.add_argument("--tune", type=int, metavar="N", help=f"warm-up draws per chain (default: {tune})")
    group.add_argument("--chains", type=int, metavar="N", help=f"(default: {chains})")
    group.add_argument(
        "--target-accept", type=float, metavar="P", help="higher takes smaller steps (default: 0.9 to 0.975)"
    )
    group.add_argument("--retries", type=int, metavar="N", help="stronger runs if one falls short (default: 6)")
    group.add_argument(
        "--sampler",
        choices=["nutpie", "nutpie_standard", "pymc"],
        help="(default: nutpie); the others skip our compiled code",
    )
    return group


def _add_cores(group: "argparse._ArgumentGroup") -> None:
    group.add_argument("--cores", type=int, metavar="N", help="chains run at once (default: all cores)")
