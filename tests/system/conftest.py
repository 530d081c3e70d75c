from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.system.browsing import CHROMIUM, QUIET_FLAGS, TOKEN, Visit


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET_FLAGS)


@pytest.fixture
def visit(browser):
    with ExitStack() as stack:

        def open_tab(password=TOKEN, **options):
            login = {"username": "anyone", "password": password}
            context = browser.new_context(http_credentials=login, **options)
            stack.callback(context.close)
            return Visit(context)

        yield open_tab
