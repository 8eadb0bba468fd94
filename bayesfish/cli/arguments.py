"""The commands and their options."""

import argparse
from pathlib import Path

from bayesfish.version import __version__

_EXIT_CODES = "Exit codes: 0 done; 2 bad input; 3 results written but not converged; 130 interrupted."


def parser() -> argparse.ArgumentParser:
    root = argparse.ArgumentParser(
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
    assess = command("assess", "Fit several production models to a stock, and write tables and figures.")
    _add_table(assess)
    default = "repeat it for each model (default: schaefer, fox and pella_tomlinson)"
    assess.add_argument("--model", action="append", metavar="M", help=f"{model_help}; {default}")
    _add_output(assess)
    _add_sampler(assess)

    fit = command("fit", "Fit one model.")
    _add_table(fit)
    fit.add_argument("--model", action="append", required=True, metavar="M", help=model_help)
    _add_output(fit).add_argument("--figures", action="store_true", help="draw the figures too")
    _add_sampler(fit)

    _add_table(command("read", "Print a table as it was understood, as clean CSV."))
    command("examples", "List the bundled data sets, or print one.").add_argument("name", nargs="?")
    command("models", "List the catalogue of models, or print one to copy and edit.").add_argument("name", nargs="?")
    return root


def _add_table(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("data")
    source = group.add_mutually_exclusive_group(required=True)
    source.add_argument("file", nargs="?", type=Path, metavar="FILE", help="a CSV file, other text, or a workbook")
    source.add_argument("--example", metavar="NAME", help="a bundled data set, in place of FILE")
    group.add_argument("--index", type=Path, metavar="F", help="a table of years and indices, as in JABBA")
    group.add_argument("--se", type=Path, metavar="F", help="a table of their standard errors, on the log scale")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="ROLE=HEADER",
        help="name a column: year, catch, effort, index, se or ignore; repeat it for fleets or indices",
    )
    group.add_argument(
        "--missing-catch",
        choices=["error", "estimate"],
        help="what to do about a gap in the catches (default: error)",
    )
    group.add_argument("--missing", action="append", default=[], metavar="CODE", help="a code for missing values")
    group.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, . or ,")
    group.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")


def _add_output(command: argparse.ArgumentParser) -> "argparse._ArgumentGroup":
    group = command.add_argument_group("output")
    group.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder for the results")
    group.add_argument("--overwrite", action="store_true", help="replace earlier results in DIR")
    group.add_argument("--seed", type=int, metavar="N", help="fixes every draw")
    return group


def _add_sampler(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("sampler")
    group.add_argument("--draws", type=int, metavar="N", help="draws kept per chain (default: 1500)")
    group.add_argument("--tune", type=int, metavar="N", help="warm-up draws per chain (default: 400)")
    group.add_argument("--chains", type=int, metavar="N", help="(default: 4)")
    group.add_argument("--target-accept", type=float, metavar="P", help="higher takes smaller steps (default: 0.9)")
    group.add_argument("--retries", type=int, metavar="N", help="stronger runs if one falls short (default: 4)")
    group.add_argument("--sampler", choices=["nutpie", "pymc"], help="(default: nutpie)")
    group.add_argument("--cores", type=int, metavar="N", help="chains run at once (default: all cores)")
