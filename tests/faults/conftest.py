import signal
import subprocess
import sys
import textwrap

import pytest


@pytest.fixture(autouse=True)
def _ctrl_c_is_restored():
    """Writing a command's results switches it off for the rest of the process."""
    handler = signal.getsignal(signal.SIGINT)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.fixture
def python(tmp_path):
    """Run code in another process, in the scratch folder. A hang or a crash then fails one test alone."""

    def run(code, *arguments):
        command = [sys.executable, "-c", textwrap.dedent(code), *map(str, arguments)]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    return run
