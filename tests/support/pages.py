"""Signed-in clients for the pages of an `Api`."""

import html
import re

import httpx

from spc.access import accounts
from spc.monitor.charting import monitor

PASSWORD = "a long password"
AWKWARD_NAMES = [
    "Ø 12 µm Przełącznik",
    "<b>x</b>",
    "#let",
    "$a_b$",
    "=1+1",
    "孔径",
    "a/../b",
    "..",
    "?",
    "%2F",
    "/a",
]


def hidden_fields(page):
    found = re.findall(r'<input type="hidden" name="([^"]+)" value="([^"]*)"', page.text)
    return {name: html.unescape(value) for name, value in found}


def words(page):
    """What a reader sees."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.text)).split())


class Visitor(httpx.Client):
    """Keeps cookies and follows redirects, as a browser does."""

    def __init__(self, api):
        super().__init__(base_url=api.url, verify=False, trust_env=False, timeout=60, follow_redirects=True)
        api.callback(self.close)
        self.csrf = ""

    def sign_in(self, name, password=PASSWORD, then="/audit"):
        form = hidden_fields(self.get("/sign-in")) | {"name": name, "password": password, "next": then}
        page = self.post("/sign-in", data=form)
        self.csrf = hidden_fields(page).get("csrf", "")
        return page

    def submit(self, path, files=None, **fields):
        """Posts a form with its CSRF token."""
        return self.post(path, data={"csrf": self.csrf} | fields, files=files)


def signed_in(api, role="operator", name=None):
    """A visitor with a new account, by default named after its role."""
    accounts.create(api.plant.db, name or role, role, PASSWORD, "test")
    visitor = Visitor(api)
    visitor.sign_in(name or role)
    assert "spc_session" in visitor.cookies
    return visitor


def raise_alarms(api, names):
    """One part out of tolerance on each stream."""
    api.configure('[[stream]]\nname = "*"\nunit = "mm"\nusl = 5')
    api.post([{"stream": name, "value": 9, "time": "2026-03-02T06:00Z"} for name in names])
    monitor(api.plant.db, api.runtime.config)
