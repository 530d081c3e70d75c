from zoneinfo import ZoneInfo

import pytest

from service.domain.clock import DAY
from service.messages.inert import inert
from service.messages.layout import Form, message_of
from service.messages.notices import Notice

NOW = 20_000 * DAY
PAGE = "https://faultcast.example.com"


def notice(number, tone="success", at=NOW):
    return Notice(at, f"Headline {number}", ("A reason. " * 20,), f"releases/shop/{number}", tone)


def laid_out(notices, longest=2000):
    return message_of(notices, Form(longest), PAGE, NOW, ZoneInfo("Europe/Berlin"))


@pytest.mark.parametrize("count", [1, 3, 40, 1000])
@pytest.mark.parametrize("longest", [160, 1000, 2000])
def test_a_message_fits_its_receiver_and_keeps_a_link(count, longest):
    message = laid_out([notice(n) for n in range(count)], longest)
    assert len(f"{message.title}\r\n{message.body}") <= longest
    assert message.body.splitlines()[-1].startswith(PAGE)


def test_of_many_changes_the_bad_ones_are_shown_and_the_rest_counted():
    message = laid_out([*(notice(n) for n in range(500)), notice("bad", "failure")])
    first, *others, rest, _ = message.body.splitlines()
    assert (message.tone, first, rest) == (
        "failure",
        "Headline bad",
        f"And {500 - len(others)} more.",
    )


def test_news_that_has_waited_says_how_old_it_is():
    assert "(As of 2024-10-03 02:00 CEST.)" in laid_out([notice(1, at=NOW - DAY)]).body
    assert "As of" not in laid_out([notice(1)]).body


@pytest.mark.parametrize(
    "text", ["At risk: shop@4.0", "3 open (#12, SHOP-4), 35% by 09:00.", "max_open of Größe 日本語"]
)
def test_ordinary_text_is_left_as_it_is(text):
    assert inert(text) == text
