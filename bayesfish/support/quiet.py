"""Keep other libraries' warnings and log lines away from the user."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quietly() -> Iterator[None]:
    """Silence third parties for the length of the block, and leave no setting changed after it."""
    disabled = logging.root.manager.disable
    # PyMC and PyTensor set their own log levels as they are imported, so only the global switch holds.
    logging.disable(max(disabled, logging.WARNING))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(disabled)
