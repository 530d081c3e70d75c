from pathlib import Path

import pytest
import yaml

from tests.release.surface import calls, offered


def test_nothing_that_was_released_has_gone(tmp_path):
    """Each list was printed by the released code. Never edit one to make this pass."""
    lists = sorted(Path(__file__).parent.glob("surface_*.yaml"))
    assert [each.stem for each in lists] == ["surface_0.1.0", "surface_0.2.0"]
    today = offered(tmp_path)
    gone = [
        f"{each.stem}, {section}: {line}"
        for each in lists
        for section, lines in yaml.safe_load(each.read_text()).items()
        for line in lines
        if line not in today[section]
    ]
    assert not gone, "\n".join(["These were released, and have gone:", *gone])


@pytest.mark.parametrize(
    ("changed", "breaks_callers"),
    [
        (lambda history, horizon=1, extra=0, *, level=0.9, more=0: None, False),
        (lambda history=(), horizon=1, level=0.9: None, False),
        (lambda counts, horizon=1, *, level=0.9: None, True),
        (lambda history, extra=0, horizon=1, *, level=0.9: None, True),
        (lambda history, horizon=2, *, level=0.9: None, True),
        (lambda history, *, horizon=1, level=0.9: None, True),
        (lambda history, /, horizon=1, *, level=0.9: None, True),
        (lambda history, horizon=1, *, level=0.9, needed: None, True),
        (lambda history, horizon=1: None, True),
    ],
)
def test_a_signature_loses_a_line_only_if_it_breaks_callers(changed, breaks_callers):
    released = set(calls("fit", lambda history, horizon=1, *, level=0.9: None))
    assert bool(released - set(calls("fit", changed))) == breaks_callers
