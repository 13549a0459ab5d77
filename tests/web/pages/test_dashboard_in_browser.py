import threading

import pytest
from playwright.sync_api import expect

from spc.web.pages import overview
from tests.support.browser import browse, chromium  # noqa: F401
from tests.support.lines import NAMES, ROOMY, steady, store
from tests.support.pages import signed_in


@pytest.fixture
def open_page(browse, api):  # noqa: F811
    """With a clock that the test can put forward."""

    def opened(path, **options):
        page = browse(api, path=path, **options)
        page.clock.install()
        page.reload()
        return page

    return opened


def test_search_and_refresh_keep_typed_text_and_scroll(open_page, api, plant):
    api.post([{"stream": name, "value": 1} for name in [*NAMES, *(f"bore {i}" for i in range(40))]])
    page = open_page("/", width=820, height=600)
    assert set(NAMES) <= set(page.locator(".name a").all_inner_texts())
    assert page.evaluate("document.documentElement.scrollWidth") == 820
    search = page.get_by_role("searchbox")
    search.press_sequentially("bore")
    expect(page.locator("tbody tr")).to_have_count(40)
    page.evaluate("scrollTo(0, 500)")
    store(plant, {"bore new": [1]})
    page.clock.fast_forward(5000)
    expect(page.locator("tbody tr")).to_have_count(41)
    assert page.evaluate("scrollY") == 500
    expect(search).to_have_value("bore")
    expect(search).to_be_focused()


def test_a_lost_server_and_an_ended_session_are_told(open_page, monkeypatch):
    page = open_page("/")
    lost = page.locator("#lost")
    expect(lost).to_be_hidden()
    with monkeypatch.context() as patch:
        asked, freed, working = threading.Event(), threading.Event(), overview.overview

        def hanging(*arguments):
            asked.set()
            freed.wait(20)
            return working(*arguments)

        patch.setattr(overview, "overview", hanging)
        page.clock.fast_forward(5000)
        while not asked.is_set():
            page.wait_for_timeout(20)
        page.clock.fast_forward(10_000)
        expect(lost).to_contain_text("The server does not answer")
        expect(page.locator(".totals")).to_be_visible()
        assert page.title().startswith("Not up to date")
        freed.set()
    page.clock.fast_forward(5000)
    expect(lost).to_be_hidden()
    page.context.clear_cookies()
    page.clock.fast_forward(5000)
    expect(lost).to_contain_text("You have been signed out")


@pytest.mark.parametrize("touch", [False, True])
def test_a_value_is_shown_under_the_pointer(open_page, api, plant, touch):
    api.configure(ROOMY)
    store(plant, {"a": [*steady(20), 9.5, *steady(20)]}, serial=[f"<b>{i}</b>" for i in range(1, 42)])
    page = open_page("/streams/a", width=820 if touch else 1920, has_touch=touch)
    page.get_by_label("Reason").fill("Half typed")
    # The diamond that marks the one value beyond the limit.
    mark = page.locator('#values path[fill="#b3261e"]')
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    (page.touchscreen.tap if touch else page.mouse.move)(box["x"] + box["width"] / 2, box["y"] + 20)
    tip = page.locator("#tip")
    expect(tip).to_have_text("9.5 mm No. 21 2026-03-02 06:00:20 Serial <b>21</b>")
    page.locator("#values").press("ArrowRight")
    expect(tip).to_contain_text("No. 22")

    signed_in(api, name="other").submit("/streams/a", silent_until="1h", reason="Tool change")
    page.clock.fast_forward(5000)
    expect(page.get_by_role("button", name="End the silence now")).to_be_visible()
    expect(page.get_by_label("Reason")).to_have_value("Half typed")
