"""Run the examples of the manual, each page in a folder of its own: python .ci/examples.py [--write] [PAGE...]

A block with title="NAME" is saved under that name. Python and shell blocks are run in order, and must succeed;
the README's shell block is left to .ci/run, which installs and tests, and to the tutorial, which assesses.

With --write, each block with title="output" gets what the shell block before it printed, and each picture whose
title is a path is copied from there; a page is photographed. A block of "py" quotes the source file of its title from
its first function on, and is not run.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
TUTORIAL = ROOT / "docs/tutorial.md"
READERS = {"model.toml": "read_model", "stock.toml": "read_stock"}
BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
OUTPUT = re.compile(r'(^```text title="output"\n).*?^```', re.DOTALL | re.MULTILINE)
SOURCE = re.compile(r'(^```py title="(.+?)"\n).*?^```', re.DOTALL | re.MULTILINE)
PICTURE = re.compile(r'!\[.*?\]\((\S+) "(\S+\.(?:png|html))"\)')


def script_of(page: Path) -> str:
    steps = ["import pathlib, subprocess"]
    outputs = 0
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "toml":
            tomllib.loads(code)
        if title == "output":
            steps.append(f"pathlib.Path('output_{outputs}').write_bytes(printed)")
            outputs += 1
        elif title and language != "py":
            steps.append(f"pathlib.Path({title!r}).write_text({code!r}, encoding='utf-8')")
            if title in READERS:
                steps.append(f"import bayesfish; bayesfish.{READERS[title]}({title!r})")
        elif language == "python":
            steps.append(code)
        elif language == "sh" and page != README:
            steps.append(f"printed = subprocess.check_output(['bash', '-ec', {code!r}])")
    return "\n".join(steps)


def quoted_source(block: re.Match[str]) -> str:
    source = (ROOT / block[2]).read_text(encoding="utf-8")
    first_function = source.index("\ndef ") + 1
    return f"{block[1]}{source[first_function:]}```"


def renew(page: Path, folder: Path) -> None:
    text = page.read_text(encoding="utf-8")
    printed = [(folder / f"output_{place}").read_text(encoding="utf-8") for place in range(len(OUTPUT.findall(text)))]
    waiting = iter(printed)
    renewed = OUTPUT.sub(lambda block: f"{block[1]}{next(waiting)}```", text)
    page.write_text(SOURCE.sub(quoted_source, renewed), encoding="utf-8")
    for picture, source in PICTURE.findall(text):
        (photograph if source.endswith(".html") else shutil.copyfile)(folder / source, page.parent / picture)


def photograph(page: Path, picture: Path) -> None:
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--hide-scrollbars"]
    flags += [f"--user-data-dir={page.parent / 'profile'}", "--window-size=860,965", f"--screenshot={picture}"]
    subprocess.run(["chromium", *flags, page.as_uri()], check=True, capture_output=True)


def run(page: Path, *, write: bool) -> str | None:
    """What went wrong, if anything."""
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", script_of(page)]
        result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        if result.returncode:
            return f"{page.name}:\n{result.stderr[-3000:]}"
        if write and page != README:
            renew(page, Path(folder))
    return None


if __name__ == "__main__":
    chosen = [Path(each).resolve() for each in sys.argv[1:] if each != "--write"]
    # The longest goes first.
    pages = chosen or list(dict.fromkeys([TUTORIAL, README, ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]))
    with ThreadPoolExecutor(2) as pool:
        sys.exit("\n".join(filter(None, pool.map(partial(run, write="--write" in sys.argv), pages))) or None)
