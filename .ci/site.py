"""Hooks of MkDocs, which bring the pages outside docs/ into the site. Their links are written for the repository."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]
OUTSIDE = ("README.md", "CONTRIBUTING.md", "bayesfish/data/examples/README.md", "case_studies/*/*.*")


def on_files(files: Files, config: Any) -> Files:
    for path in (path for pattern in OUTSIDE for path in sorted(ROOT.glob(pattern))):
        files.append(File.generated(config, path.relative_to(ROOT).as_posix(), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_: Any) -> str:
    """In the site, docs/ and the root are one folder."""
    if Path(page.file.abs_src_path).parent == ROOT / "docs":
        return markdown.replace("](../", "](")
    return re.sub(r"(\]\((?:\.\./)*)docs/", r"\1", markdown)
