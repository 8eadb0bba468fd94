"""A progress bar, and whether anyone is there to see it."""

import sys
from typing import Any

from bayesfish.support.quiet import quietly


def bar(total: int, unit: str, *, shown: bool, **options: Any) -> Any:
    with quietly():  # A notebook without widgets gets a bar of text, and needs no warning of that.
        from tqdm.auto import tqdm

    return tqdm(total=total, unit=unit, disable=not shown, **options)


def is_wanted(progressbar: bool | None) -> bool:
    """Tell whether to show a progress bar: as the user chose, or else at a terminal or in a notebook."""
    if progressbar is not None:
        return progressbar
    return (sys.stderr is not None and sys.stderr.isatty()) or _in_notebook()


def _in_notebook() -> bool:
    """Tell whether this runs in a notebook.

    Jupyter, Colab, Spyder and VS Code all run an IPython kernel, which has imported IPython already.
    """
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")
