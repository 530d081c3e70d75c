"""The pages as they read in the repository. `make docs` checks them as a site."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def leads_somewhere(target, anchor):
    if not anchor or not target.exists():
        return target.exists()
    headings = re.findall(r"^#+ (.*)", prose(target), re.MULTILINE)
    return anchor in {re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings}


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        assert leads_somewhere(page.parent / path if path else page, anchor), f"{path}#{anchor}"


def test_the_code_names_only_pages_that_exist():
    folders = ("benchmarks", "deploy", "online_models", "service")
    files = [ROOT / "config.yaml", *(file for name in folders for file in (ROOT / name).rglob("*"))]
    named = {
        found
        for file in files
        if file.suffix in (".py", ".yaml", ".yml", ".json", ".html", ".service")
        for found in re.findall(r"(?<![\w/])(docs/[\w/.-]*\w)#?([\w-]*)", file.read_text("utf-8"))
    }
    assert named
    assert [found for found in named if not leads_somewhere(ROOT / found[0], found[1])] == []


def test_every_page_is_of_one_kind_and_can_be_found():
    index, navigation = prose(DOCS / "README.md"), (ROOT / "zensical.toml").read_text()
    for page in set(DOCS.rglob("*.md")) - {DOCS / "README.md"}:
        path = page.relative_to(DOCS)
        assert path.parts[0] in ("tutorial", "how-to", "reference", "explanation", "validation")
        assert f"({path})" in index
        assert f'"{path}"' in navigation


def test_the_tutorial_and_the_guides_stay_short():
    pages = [*DOCS.glob("tutorial/*.md"), *DOCS.glob("how-to/*.md")]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in pages) <= 6000


@each_page
def test_only_bugs_are_open_or_closed(page):
    assert re.findall(r"\b(?:open|closed)\s+(?:period|week|window)s?\b", prose(page), re.I) == []
