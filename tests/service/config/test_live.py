import pytest

from service.config.live import LiveConfig
from service.config.loading import load_config
from service.domain.errors import UserError

TARGET = "targets: [{name: a, series: shop, date: now, max_open: 0}]\n"


@pytest.fixture
def path(tmp_path):
    (tmp_path / "c.yaml").write_text(TARGET)
    return tmp_path / "c.yaml"


@pytest.fixture
def live(path):
    live = LiveConfig(load_config(path), path)
    live.reload()
    return live


@pytest.mark.parametrize("text", ["", " \n", "# Written by init\n"])
def test_a_file_that_was_emptied_is_not_applied(text, live, path):
    for _ in range(2):
        path.write_text(text)
        live.reload()
        assert (len(live.config.targets), "is empty" in live.problem) == (1, True)
    path.write_text("{}")
    live.reload()
    assert (live.config.targets, live.problem) == ((), None)


def test_a_file_that_never_had_keys_is_no_problem(path):
    path.write_text("# Nothing yet\n")
    live = LiveConfig(load_config(path), path)
    live.reload()
    assert live.problem is None


def test_an_edit_is_known_to_be_waiting_until_it_is_applied(live, path):
    assert not live.has_unread_change()
    path.write_text(TARGET + "min_periods: 30\n")
    assert live.has_unread_change()
    live.follow_file()
    live.follow_file()
    assert (live.has_unread_change(), live.config.min_periods) == (False, 30)


def aliases(first, levels, holding):
    lines = [f"a0: &a0 {first}"]
    lines += (f"a{n}: &a{n} {holding(f'*a{n - 1}')}" for n in range(1, levels))
    return "\n".join(lines)


@pytest.mark.parametrize(
    "text",
    [
        aliases("x", 11, lambda alias: f"[{', '.join([alias] * 9)}]"),
        aliases("x" * 100_000, 5, lambda alias: f"[{', '.join([alias] * 9)}]"),
        aliases("{k: v}", 40, lambda alias: f"{{<<: {alias}, <<: {alias}}}"),
    ],
    ids=["lists", "long text", "merges"],
)
def test_aliases_cannot_expand_without_bound(text, path, monkeypatch):
    monkeypatch.setattr("service.config.document._MOST_VALUES", 50_000)
    path.write_text(text)
    with pytest.raises(UserError, match="too large: with its aliases written out"):
        load_config(path)
