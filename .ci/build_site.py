"""Build the site into site/, strictly: python .ci/build_site.py

The pages link to each other as the repository has them, so they are first gathered into one folder.
"""

import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGES = ROOT / "build/pages"
OUTSIDE = ("README.md", "CONTRIBUTING.md", "bayesfish/data/examples/README.md", "case_studies/*/*.*")


def gather() -> None:
    """In the site, docs/ and the root are one folder."""
    shutil.rmtree(PAGES, ignore_errors=True)
    shutil.copytree(ROOT / "docs", PAGES)
    for page in PAGES.glob("*.md"):
        page.write_text(page.read_text(encoding="utf-8").replace("](../", "]("), encoding="utf-8")
    for path in (path for pattern in OUTSIDE for path in ROOT.glob(pattern)):
        copy = PAGES / path.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        copy.write_bytes(re.sub(rb"(\]\((?:\.\./)*)docs/", rb"\1", path.read_bytes()))


if __name__ == "__main__":
    gather()
    sys.exit(subprocess.call([sys.executable, "-m", "zensical", "build", "--strict", "--clean"], cwd=ROOT))
