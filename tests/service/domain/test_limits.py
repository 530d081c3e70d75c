"""A kind of limit that lacks one of its parts fails here, and not in a user's hands."""

from dataclasses import fields

import pytest

from service.analysis.targets import verdicts
from service.cli.options.series import TargetFlags
from service.config.catalog import Catalog
from service.config.schema import Config
from service.domain.limits import LIMITS
from service.present import documents

VALUES = {"reliability": {"mission": "1d", "at_least": 0.5}}


def series_with(key):
    target = {"name": "1.0", "series": "shop", "date": "2027-03-01", key: VALUES.get(key, 3)}
    return Catalog(Config.model_validate({"targets": [target]})).named("shop")


@pytest.mark.parametrize("key", LIMITS)
def test_a_kind_has_its_chances_and_its_flag(key):
    assert LIMITS[key] in verdicts._CHANCES
    flag = TargetFlags().flag_names[key].removeprefix("--").replace("-", "_")
    assert flag in {field.name for field in fields(TargetFlags)}


def test_every_kind_gives_a_document_with_the_same_keys():
    found = set()
    for series in map(series_with, LIMITS):
        (judgement,) = verdicts.unknown(series, {}, "no data")
        found.add(frozenset(documents.target(judgement, series.calendar)))
    assert len(found) == 1
