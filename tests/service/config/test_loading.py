from pathlib import Path

import pytest

from service.config.loading import load_config
from service.config.schema import Config
from service.domain.errors import UserError


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8", **options):
        (tmp_path / "c.yaml").write_text(text, encoding=encoding)
        return load_config(tmp_path / "c.yaml", **options)

    return load


def test_the_shipped_file_holds_the_defaults():
    shipped = load_config(Path(__file__).parents[3] / "config.yaml")
    assert shipped.model_copy(update={"data_dir": Config().data_dir}) == Config()


def test_the_shipped_examples_are_valid(load, monkeypatch):
    monkeypatch.setenv("HOOK_SECRET", "s")
    monkeypatch.setenv("SLACK_URL", "json://127.0.0.1:9/")
    text = (Path(__file__).parents[3] / "config.yaml").read_text()
    examples = text[text.index("# releases:") :].splitlines()
    config = load(
        "\n".join(x[2:] for x in examples if x.startswith("#  ") or x.endswith(("s:", "notify:")))
    )
    sections = config.releases, config.series, config.targets, config.sources, config.notify
    assert [*map(len, sections)] == [1] * 5


def test_no_file_at_all(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_config(None) == Config()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("period: 1d\nperod: 1w", "line 2: perod: unknown key; did you mean period"),
        ("series:\n- name: a\n  severty: x", r"line 3: series\[0\].severty: unknown key"),
        ("http:\n  port: 99999", "line 2: http.port"),
        ("period: 1d\nperiod: 1w", "line 2: period is given twice"),
        ("\ntimezone: Mars/Base", "line 2: timezone: 'Mars/Base' is not a time zone"),
        ("period: [1d", "not valid YAML"),
        ("- a", "expected keys and values"),
        ("a: &a [*a]", "nested too deeply"),
        ("targets:\n- {name: a, series: b, date: 2027-01-01}", "line 2.*exactly one of"),
        ("targets:\n- {name: a, series: b, date: soon}", "'soon' is not a date"),
        ("series: [{name: a}, {name: a}]", "lists 'a' more than once"),
        ("redis: {streams: ['a}b']}", "hash tag"),
        ("redis:\n  password: ${NO_SUCH_VARIABLE}", "line 2.*NO_SUCH_VARIABLE is not set"),
        ("models: {rls: {forgetting: .nan}}", "models.rls.forgetting"),
    ],
)
def test_a_mistake_is_named_with_its_line(load, text, message):
    with pytest.raises(UserError, match=message):
        load(text)


@pytest.mark.parametrize(
    "text",
    [
        "redis: {url: 'http://u:hunter2@host'}",
        "redis: {url: 'redis://u:hunter2/x@host'}",
        "redis: {url: 'redis://u:hunter2@host' oops",
        "redis: {pasword: hunter2}",
    ],
)
def test_errors_hold_no_secret(load, text):
    with pytest.raises(UserError) as caught:
        load(text)
    assert "hunter2" not in str(caught.value)


def test_text_that_looks_like_a_number_stays_text(load):
    config = load(
        "series: [{name: 007, version: [4.10], component: no}]\n"
        "targets: [{name: 4.0, series: 007, date: 2027-03-01, max_failures_per_period: 2}]"
    )
    series = config.series[0]
    assert (series.name, series.version, series.component) == ("007", ("4.10",), ("no",))
    assert config.targets[0].name == "4.0"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_in_another_encoding(load, encoding):
    assert load("series: [{name: café}]\r\n", encoding).series[0].name == "café"


def test_secrets_come_from_variables_and_files(load, tmp_path, monkeypatch):
    monkeypatch.setenv("TOKEN", "a: ${b} #c")
    (tmp_path / "secret").write_text("from-file\n")
    config = load("http:\n  token: ${TOKEN}\n  events_token: ${file:secret}\nperiod: ${P:-1d}")
    assert config.http.token.get_secret_value() == "a: ${b} #c"
    assert config.http.events_token.get_secret_value() == "from-file"
    assert config.period.text == "1d"
    assert "from-file" not in repr(config)


def test_a_command_needs_only_the_secrets_that_it_uses(load):
    assert load("redis: {url: '${NOT_SET}'}\nperiod: 1d", unused=["redis"]).period.text == "1d"
    source = "sources: [{name: gh, kind: github, project: shop, site: eu, secret: '${NOT_SET}'}]"
    assert load(source, unused=["sources"]).sources[0].site == "eu", "its ids must still match"


def test_the_environment_overrides_single_keys(load, monkeypatch):
    monkeypatch.setenv("FAULTCAST_HTTP__PORT", "1234")
    monkeypatch.setenv("FAULTCAST_MISSIONS", "2h,3d")
    monkeypatch.setenv("FAULTCAST_REDIS__STREAMS", '["a", "b"]')
    monkeypatch.setenv("FAULTCAST_MODELS__DES__ALPHA", "0.3")
    config = load("http: {host: localhost, port: 1}")
    assert (config.http.host, config.http.port) == ("localhost", 1234)
    assert [mission.text for mission in config.missions] == ["2h", "3d"]
    assert config.redis.streams == ("a", "b")
    assert (config.models.des.alpha, config.models.des.beta) == (0.3, 0.1)


def test_a_bad_variable_is_named(load, monkeypatch):
    monkeypatch.setenv("FAULTCAST_HTTP__PORT", "many")
    with pytest.raises(UserError, match=r"^FAULTCAST_HTTP__PORT"):
        load("")


def test_data_dir_lies_beside_the_file(load, tmp_path):
    assert load("data_dir: ./kept").data_dir == tmp_path / "kept"
