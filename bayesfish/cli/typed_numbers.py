"""Refuse a number on the command line that cannot mean what its option does."""

import argparse
from typing import Any

from bayesfish.cli.arguments import given
from bayesfish.data.fishery import largest_catch
from bayesfish.errors import InputError, warn
from bayesfish.management.projections.rule_text import objections_to_rule
from bayesfish.support import meanings


def check_meanings(options: argparse.Namespace, data: Any) -> None:
    largest = largest_catch(data) if len(getattr(data, "catch", ())) else None
    for rule in options.rule or ():
        for objection in objections_to_rule(rule):
            raise InputError(f"--rule {objection}")
    for name, value in given(options, *meanings.OF_OPTIONS).items():
        numbers = value if isinstance(value, list) else [value]
        meaning = meanings.OF_OPTIONS[name]
        place = f"--{name.replace('_', '-')} {','.join(f'{each:.10g}' for each in numbers)}"
        # A negative number is no matter of units, and is refused where it is used.
        if min(numbers) >= 0 and (found := meanings.objection(meaning, numbers, max(numbers), largest)):
            raise InputError(f"{place}: {found}")
        if joined := meanings.as_one_number(meaning, numbers, largest):
            warn(f"{place} is taken as {len(numbers)} catches. If the comma marks thousands, write {joined}.")
