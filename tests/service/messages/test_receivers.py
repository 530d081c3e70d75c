"""What real Apprise sends, with each hosted service's address replaced by one on loopback."""

import json
import logging
import re
from zoneinfo import ZoneInfo

import pytest
import requests
from apprise.plugins.discord import NotifyDiscord
from apprise.plugins.slack import NotifySlack

from service.config.notify import NotifyConfig
from service.messages.inert import inert
from service.messages.layout import Message, message_of
from service.messages.notices import Notice
from service.messages.receivers import Receiver, Undelivered
from service.present.markdown import as_text
from tests.receivers import SECRET, MailReceiver, WebReceiver
from tests.servers import free_port

PAGE = "https://faultcast.example.com"
LABELS = (
    "@everyone",
    "shop@here",
    "<!channel>",
    "<@U024BE7LH>",
    "<at>Ann</at>",
    "[press](https://example.org/x)",
    "www.example.org",
    "<b>bold</b>",
    "**bold**",
    "__bold__",
    "~town-square",
    "#general",
    "||spoiler||",
    ":tada:",
    "&lt;",
    "one\n# two",
)
SERVICES = {
    "Slack": f"https://hooks.slack.com/services/T0000000/B0000000/{SECRET}",
    "Discord": f"discord://123456789/{SECRET}",
    "Discord with embeds": f"discord://123456789/{SECRET}?format=markdown",
    "Teams": f"workflows://ADDRESS/abc123/{SECRET}",
    "Mattermost": f"mmost://ADDRESS/{SECRET}",
    "webhook": f"json://ADDRESS/{SECRET}",
}


@pytest.fixture
def web(monkeypatch):
    with WebReceiver() as web:
        monkeypatch.setenv("no_proxy", "*")
        monkeypatch.setattr(NotifySlack, "webhook_url", f"http://{web.address}/services")
        monkeypatch.setattr(NotifyDiscord, "notify_url", f"http://{web.address}/webhooks")
        send = requests.Session.request

        def on_loopback(session, method, url, **options):
            # Teams is always asked over TLS.
            url = url.replace("https://", "http://", 1)
            assert url.startswith(f"http://{web.address}/")
            return send(session, method, url, **options)

        monkeypatch.setattr(requests.Session, "request", on_loopback)
        yield web


def send(url, *notices):
    receiver = Receiver(NotifyConfig(url=url))
    receiver.send(message_of(notices, receiver.form, PAGE, 0, ZoneInfo("UTC")))


def about(*labels):
    lines = tuple(inert(f"Why: {label} grew.") for label in labels)
    return Notice(0, inert(f"At risk: shop@4.0 {labels[0]}"), lines, "releases/shop/4.0", "failure")


@pytest.mark.parametrize("service", SERVICES)
def test_a_service_gets_the_words_and_the_link_but_no_mention_or_markup(service, web):
    send(SERVICES[service].replace("ADDRESS", web.address), about(*LABELS))
    (payload,) = web.received
    text = json.dumps(payload, ensure_ascii=False)
    assert "At risk: shop@4.0" in text
    assert f"{PAGE}/releases/shop/4.0" in text
    assert text.count("Why: ") == len(LABELS)
    assert [label for label in LABELS if json.dumps(label)[1:-1] in text] == []
    assert not re.search(r"@[a-zA-Z]|example\.org|mention", text)


def test_mail_is_plain_text():
    with MailReceiver() as mail:
        send(mail.url, about("Größe", "<b>bold</b>"))
    (message,) = mail.received
    assert message["Subject"] == "At risk: shop@4.0 Größe"
    assert message.get_content_type() == "text/plain"
    assert message.get_content().splitlines()[-1] == f"{PAGE}/releases/shop/4.0"


def test_a_digest_is_a_table_where_that_is_shown_and_lines_elsewhere(web):
    rows = "".join(f"| {as_text(label).replace('|', chr(92) + '|')} | x |\n" for label in LABELS)
    digest = Notice(0, "Release status", ("One line.",), table=f"| A | B |\n| --- | --- |\n{rows}")
    with MailReceiver() as mail:
        send(mail.url, digest)
    html = mail.received[0].get_body(["html"]).get_content()
    assert set(re.findall(r"<(\w+)", html)) == {
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
        "code",
        "p",
        "a",
    }
    assert re.findall(r'href="(.*?)"', html) == [f"{PAGE}/"]
    send(SERVICES["Slack"], digest)
    assert web.received[0]["attachments"][0]["text"] == f"One line.\n{PAGE}/"


def test_mail_that_reaches_only_some_says_so():
    with MailReceiver() as mail, pytest.raises(Undelivered) as caught:
        send(f"{mail.url},nobody@example.com", about("x"))
    assert (caught.value.is_partial, len(mail.received)) == (True, 1)


@pytest.mark.parametrize(
    ("url", "reason"),
    [
        *((url, "HTTP status 404") for url in SERVICES.values()),
        (f"mailto://ann:{SECRET}@127.0.0.1:CLOSED?from=a@example.com&to=b@example.com", "reached"),
        (f"slack://{SECRET}", "cannot use this address"),
        (f"{SECRET}://x", "cannot use this address"),
    ],
)
def test_a_failure_has_a_reason_and_neither_it_nor_the_log_has_the_address(
    url, reason, web, caplog, capfd, monkeypatch
):
    # As the daemon's log is. That of pytest also takes from loggers that pass nothing on.
    caplog.set_level(logging.DEBUG)
    monkeypatch.setattr(logging.root, "handlers", [logging.StreamHandler()])
    web.status = 404
    with pytest.raises(Undelivered, match=reason) as caught:
        url = url.replace("ADDRESS", web.address).replace("CLOSED", str(free_port()))
        Receiver(NotifyConfig(url=url)).send(Message("A", "b"))
    told = f"{caught.value} {capfd.readouterr()}"
    assert not caught.value.is_partial
    assert not re.search(rf"{SECRET}|127\.0\.0\.1", told, re.IGNORECASE)
