import pytest

from tests.browser import PATIENCE_MILLISECONDS


@pytest.fixture
def page(browser):
    """A page that must raise no error, and load nothing from elsewhere."""
    page = browser.new_page(viewport={"width": 1000, "height": 800})
    page.set_default_timeout(PATIENCE_MILLISECONDS)
    errors, requests = [], []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda line: "Security Policy" in line.text and errors.append(line.text))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert errors == []
    assert all(url.startswith("http://127.0.0.1:") for url in requests)
