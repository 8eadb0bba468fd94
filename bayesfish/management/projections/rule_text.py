"""Rules as they are typed: a name and any settings, as in hockey_stick:target=0.8,limit=0.2."""

from collections.abc import Iterator, Mapping
from typing import Any

from bayesfish.errors import InputError, located, warn
from bayesfish.support import meanings
from bayesfish.support.arguments import call_with, check_choice

_ON_AN_INDEX = ("two_over_three", "rb", "rfb", "chr")


def parsed(text: str, kinds: Mapping[str, Any]) -> Any:
    if not isinstance(text, str):
        raise InputError(f"a rule is text such as {next(iter(kinds))!r}, not {text!r}.")
    name = name_of(text)
    if name in _ON_AN_INDEX and name not in kinds:
        raise InputError(
            f"the rule {name} works on an index, and not on a fit. Apply it with bayesfish advise, or test it with "
            "bayesfish evaluate."
        )
    kind = kinds[check_choice("rule", name, kinds)]
    settings = _settings(text)
    with located(f"rule {text}"):
        rule = call_with(kind, settings)
    for objection in objections_to_rule(text):
        warn(f"rule {objection}")
    return rule


def objections_to_rule(text: str) -> Iterator[str]:
    for key, value in _settings(text).items():
        # The trigger of a rule on an index is in the unit of that index.
        is_an_index = key == "trigger" and name_of(text) in _ON_AN_INDEX
        if not is_an_index and (found := meanings.objection(meanings.OF_RULES.get(key), [value], value)):
            yield f"{text}: {key}: {found}"


def name_of(text: str) -> str:
    return text.partition(":")[0].strip()


def _settings(text: str) -> dict[str, float]:
    settings = text.partition(":")[2]
    try:
        pairs = [each.split("=") for each in settings.split(",") if settings]
        return {key.strip(): float(value) for key, value in pairs}
    except ValueError:
        raise InputError(f"rule {text}: write it as hockey_stick:target=0.8,trigger=1,limit=0.3.") from None
