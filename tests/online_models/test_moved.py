"""Every import path that was released still works."""

import importlib
import pickle
from operator import attrgetter
from pathlib import Path

import pytest

import online_models

_, *RELEASED = Path(__file__).with_name("released_modules.txt").read_text().splitlines()


@pytest.mark.parametrize("line", RELEASED)
def test_a_released_module_still_has_its_names(line):
    path, *names = line.split()
    module = importlib.import_module(path)
    assert [name for name in names if not hasattr(module, name)] == []
    if inner := path.partition(".")[2]:
        assert attrgetter(inner)(online_models) is module


def test_an_old_path_gives_the_very_same_class():
    from online_models.goel_okumoto import GoelOkumoto

    assert GoelOkumoto is online_models.GoelOkumoto
    assert pickle.loads(b"conline_models.goel_okumoto\nGoelOkumoto\n.") is GoelOkumoto
