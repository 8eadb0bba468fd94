import re
from pathlib import Path

import pytest

import bayesfish as bf
from bayesfish.cli.process import _MODULES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("case_studies/*/README.md")]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]


def test_the_reference_names_all_that_is_public_and_the_readme_every_page():
    reference, readme = ((ROOT / name).read_text(encoding="utf-8") for name in ("docs/reference.md", "README.md"))
    names = {*bf.__all__, *bf.plots.__all__} - {"__version__"}
    assert [name for name in names if f"`{name}`" not in reference] == []
    assert [name for name in _MODULES if f"`bayesfish {name}" not in reference] == []
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
