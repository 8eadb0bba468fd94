"""The reader of each kind of table, by the name under which a model asks for it."""

from collections.abc import Callable
from typing import Any

from bayesfish.data.fleets import read_fleets, read_vessels
from bayesfish.data.measurements import read_measurements
from bayesfish.data.read_ages import read_ages
from bayesfish.data.read_fishery import read_fishery
from bayesfish.data.read_lengths import read_lengths
from bayesfish.data.recruitment import read_recruitment

READERS: dict[str, Callable[..., Any]] = {
    reader.__name__: reader
    for reader in (
        read_ages,
        read_fishery,
        read_lengths,
        read_recruitment,
        read_measurements,
        read_fleets,
        read_vessels,
    )
}
