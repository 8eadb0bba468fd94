"""Results that another version wrote are set aside, since this one would give other numbers."""

import itertools
import re
from collections.abc import Iterable
from pathlib import Path

from bayesfish.errors import warn
from bayesfish.support.files import WriteError, rename

FOLDER = "earlier"


def set_aside(folder: Path, names: Iterable[str], version: object) -> None:
    """Move the named results that exist to a folder for their version, in order.

    `version` is None for the releases that did not record theirs.
    """
    present = [name for name in names if (folder / name).exists()]
    if not present:
        return
    is_known = isinstance(version, str) and re.fullmatch(r"\w[\w.+-]{0,40}", version)
    label = str(version) if is_known else "before_0.3"
    places = (folder / FOLDER / (label if count == 1 else f"{label}_{count}") for count in itertools.count(1))
    place = next(each for each in places if not each.exists())
    try:
        place.mkdir(parents=True)
        for name in present:
            rename(folder / name, place / name)
    except OSError as error:
        raise WriteError(place, error) from None
    writer = f"bayesfish {version}" if is_known else "an earlier bayesfish"
    warn(f"{folder} held results of {writer}. They are kept in {place}, and this version starts anew.")
