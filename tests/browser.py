"""A real Chromium, which fails a test on any script error or breach of the page's policy."""

import subprocess
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from tests.servers import eventually, free_port, program
from tests.support import RIGWATCH

expect.set_options(timeout=60_000)


@contextmanager
def browsing(url, *others, **options):
    """The page may go to the `others` too, and nowhere else."""
    errors, requests = [], []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium", "chromium"))
        page = browser.new_page(**options)
        page.on("pageerror", lambda error: errors.append(error.stack))
        page.on("console", lambda m: "Content Security" in m.text and errors.append(m.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(url)
        yield page
        browser.close()
    assert not errors, errors
    assert all(each.startswith((url, *others, "data:", "blob:")) for each in requests), requests


@contextmanager
def viewing(folder, *arguments):
    """`rigwatch view`, which must exit cleanly. Yields its address."""
    log, listen = folder / "view.log", f"127.0.0.1:{free_port()}"
    with log.open("w") as stream:
        viewer = subprocess.Popen([RIGWATCH, "view", *arguments, "--listen", listen], stderr=stream)
    try:
        eventually(lambda: "plots are at" in log.read_text(), 180)
        yield f"http://{listen}/"
        viewer.terminate()
        assert viewer.wait(30) == 0
    finally:
        viewer.kill()
        viewer.wait()


def tab(page, title):
    link = page.get_by_role("link", name=title, exact=True)
    link.click()
    expect(link).to_have_attribute("aria-current", "page")


def plotted(page, chart, expression):
    """An expression of the `plot` element, once that is drawn."""
    page.wait_for_selector(f".{chart} .main-svg")
    return page.locator(f".{chart} .plot").first.evaluate(f"plot => {expression}")
