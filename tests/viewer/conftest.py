import pytest

from tests.support.browser import Browser


@pytest.fixture(scope="module")
def browser():
    with Browser() as opened:
        yield opened


@pytest.fixture
def page(browser):
    browser.resize((1100, 640))
    yield browser
    errors = browser.script_errors
    browser.driver.get("about:blank")
    assert not errors
