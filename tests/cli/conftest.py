import subprocess
import sys

import pytest


@pytest.fixture
def bayesfish(tmp_path):
    """Run the command in a scratch folder, and insist on its exit code and on no traceback."""

    def run(*arguments, code=0, python=()):
        command = [sys.executable, *python, "-m", "bayesfish", *map(str, arguments)]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == code, result.stderr
        assert "Traceback" not in result.stderr
        return result

    return run
