import re
from pathlib import Path

import pytest

import bayesfish as bf
from bayesfish.cli.process import _MODULES

ROOT = Path(__file__).parents[1]
MANUAL = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
PAGES = [*MANUAL, ROOT / "CONTRIBUTING.md", *ROOT.glob("case_studies/*/README.md")]


def text_of(path):
    return (ROOT / path).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)# ]*)#?([^) ]*)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", text_of(path))
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_reference_names_every_command_and_the_readme_every_page():
    assert [name for name in _MODULES if f"`bayesfish {name}" not in text_of("docs/reference.md")] == []
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in text_of("README.md")] == []


def test_the_manual_stays_short():
    assert sum(len(text_of(page).split()) for page in MANUAL) <= 23_000


def test_the_manual_quotes_the_source_as_it_is():
    quoted = [found for page in MANUAL for found in re.findall(r'(?s)```py title="(.+?)"\n(.*?)```', text_of(page))]
    assert quoted
    for path, code in quoted:
        assert text_of(path).endswith(code), f"{path} has changed. Run .ci/examples.py --write."


def test_the_citation_is_of_this_version():
    assert f"version: {bf.__version__}\n" in text_of("CITATION.cff")
