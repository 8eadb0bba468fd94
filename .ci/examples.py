"""Run the examples of the README and the manual, each page in a folder of its own.

A block with title="NAME" is saved under that name. Python and shell blocks are run in order, and must succeed;
the README's shell blocks, which install and test the package, are run by .ci/run itself.
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).parents[1]
READERS = {"model.toml": "read_model", "stock.toml": "read_stock"}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def run(page: Path) -> str | None:
    """What went wrong, if anything."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    steps = ["import subprocess"]
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "toml":
            tomllib.loads(code)
        if title:
            steps.append(f"open({title!r}, 'w', encoding='utf-8').write({code!r})")
            if title in READERS:
                steps.append(f"import bayesfish; bayesfish.{READERS[title]}({title!r})")
        elif language == "python":
            steps.append(code)
        elif language == "sh" and page.name != "README.md":
            steps.append(f"subprocess.run(['bash', '-ec', {code!r}], check=True)")
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", "\n".join(steps)]
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    return f"{page.name}:\n{result.stderr[-3000:]}" if result.returncode else None


if __name__ == "__main__":
    pages = list(map(Path, sys.argv[1:])) or [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    with ThreadPoolExecutor(2) as pool:
        sys.exit("\n".join(filter(None, pool.map(run, pages))) or None)
