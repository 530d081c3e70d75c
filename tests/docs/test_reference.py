import pytest

import online_models
from docgen import FOLDER, reference
from docgen.fields import descriptions, sections_in
from service.config.schema import Config
from service.trackers.registry import TRACKERS


def sections_from(section):
    yield section
    for field in section.model_fields.values():
        for inner in sections_in(field.annotation):
            yield from sections_from(inner)


SECTIONS = dict.fromkeys([*sections_from(Config), *(t.settings for t in TRACKERS.values())])


def test_it_is_current():
    stale = [path.name for path, text in reference().items() if path.read_text("utf-8") != text]
    assert stale == [], "run `make reference`"


@pytest.mark.parametrize("section", SECTIONS, ids=lambda section: section.__name__)
def test_every_config_key_is_described_and_listed(section):
    assert [name for name in section.model_fields if not descriptions(section).get(name)] == []
    page = (FOLDER / "config.md").read_text("utf-8")
    for name, field in section.model_fields.items():
        assert f"{field.alias or name}`" in page
        assert descriptions(section)[name] in page


def test_every_public_name_of_the_library_is_listed():
    page = (FOLDER / "library.md").read_text("utf-8")
    assert [name for name in online_models.__all__ if f"`{name}`" not in page] == []
