"""Sends through Apprise. An address is a secret, so none of Apprise's own words are passed on."""

import logging
import re
from collections.abc import Iterable
from typing import Any

from service.config.notify import NotifyConfig
from service.domain.errors import UserError
from service.messages.layout import Form, Message

# A receiver that takes a message but answers too late gets it again, so it is given long.
_ANSWER_SECONDS = 30
_SHOW_TABLES = ("NotifyEmail", "NotifyMattermost", "NotifyJSON", "NotifyForm", "NotifyXML")


class Undelivered(UserError):
    """`is_partial` if some of the address's recipients did get it."""

    def __init__(self, reason: str, *, is_partial: bool = False) -> None:
        super().__init__(reason)
        self.is_partial = is_partial


class Receiver:
    """One entry of `notify`. One thread at a time may send to it."""

    def __init__(self, config: NotifyConfig) -> None:
        # They log whole addresses, and malformed ones even as warnings.
        for name in ("apprise", "urllib3", "requests_oauthlib", "oauthlib"):
            logger = logging.getLogger(name)
            logger.propagate, logger.handlers = False, logger.handlers or [logging.NullHandler()]
        import apprise

        # With no time limit of its own, it sends on this thread and never abandons a send.
        asset = apprise.AppriseAsset(
            app_id="faultcast",
            app_desc="faultcast",
            app_url="",
            image_url_mask="",
            image_url_logo="",
            async_mode=False,
            service_timeout=0,
        )
        url, self._apprise = config.url.get_secret_value(), apprise.Apprise(asset=asset)
        try:
            service: Any = apprise.Apprise.instantiate(url, asset)
        except Exception:
            service = None
        if service is None:
            raise Undelivered("Apprise cannot use this address; compare it with Apprise's manual")
        if not re.search("[?&]rto=", url):
            service.socket_read_timeout = _ANSWER_SECONDS
        # Only this tells of recipients that were reached when the send as a whole has failed.
        self._reached: list[object] = []
        service.mark_delivered = lambda key, per_message=False: self._reached.append(key)
        self._apprise.add(service)
        self.service = str(service.service_name)
        is_markdown = service.resolve_format(apprise.NotifyFormat.TEXT) == "markdown"
        self.form = Form(service.body_maxlen, is_markdown, type(service).__name__ in _SHOW_TABLES)

    def send(self, message: Message) -> None:
        self._reached.clear()
        try:
            result = self._apprise.notify(
                message.body, message.title, message.tone, body_format=message.format
            )
        except Exception as error:
            raise Undelivered(f"sending failed with {type(error).__name__}") from None
        with result:
            if result:
                return
            if self._reached:
                raise Undelivered("only some of its recipients were reached", is_partial=True)
            raise Undelivered(_reason(entry.message for entry in result.logs()))


def label(index: int, service: str = "") -> str:
    """As errors in the config name the entry."""
    return f"notify[{index}]" + f" ({service})" * bool(service)


def _reason(logged: Iterable[str]) -> str:
    text = " ".join(logged)
    if status := re.search(r"error=([1-5][0-9]{2})\b", text):
        return f"it answered with HTTP status {status[1]}"
    if "connection error" in text.lower():
        return "it cannot be reached, refused the login, or did not answer in time"
    return "it did not take the message"
