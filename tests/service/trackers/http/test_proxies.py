import os

import pytest

from service.trackers.http.proxies import proxy_for
from tests.service.trackers.vendors import GitHubServer

PROXY = "http://proxy.example.com:3128"


@pytest.fixture(autouse=True)
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


@pytest.mark.parametrize(
    ("entry", "exempt", "not_exempt"),
    [
        ("[::1]", "https://[::1]:8443", "https://[::2]"),
        ("::1", "https://[::1]", "https://example.com"),
        ("[::1]:8443", "https://[::1]:8443", "https://[::1]"),
        ("fd00::/8", "https://[fd12::7]", "https://[fe00::7]"),
        ("[fd00::]/8", "https://[fd12::7]", "https://fd00.example.com"),
        ("10.0.0.0/8", "https://10.1.2.3", "https://11.1.2.3"),
        ("Example.com", "https://bugs.example.com", "https://notexample.com"),
        ("*.example.com", "https://bugs.example.com", "https://example.org"),
        (".example.com:443", "https://bugs.example.com", "https://bugs.example.com:8443"),
        ("http://example.com", "http://example.com", "https://example.com"),
    ],
)
def test_an_entry_exempts_what_it_names(entry, exempt, not_exempt, monkeypatch):
    monkeypatch.setenv("ALL_PROXY", PROXY.removeprefix("http://"))
    monkeypatch.setenv("NO_PROXY", f"<local>, [:/,,{entry}")
    assert (proxy_for(exempt), proxy_for(not_exempt)) == (None, PROXY)


def test_a_source_goes_through_the_proxy_unless_it_is_exempt(connect, daemon, monkeypatch):
    tracker = connect(GitHubServer, bugs=1)
    with GitHubServer(daemon.clock) as proxy:
        monkeypatch.setenv("HTTP_PROXY", proxy.url)
        monkeypatch.setenv("NO_PROXY", "[::1],fd00::/8")
        assert (daemon.poll().error, tracker.requests) == (None, [])
        proxy.requests.clear()
        monkeypatch.setenv("NO_PROXY", "[::1],fd00::/8,127.0.0.0/8")
        assert (daemon.poll().error, proxy.requests) == (None, [])
