from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from spc import clock
from spc.access import accounts, sessions
from spc.errors import SpcError
from tests.support.pages import PASSWORD, Visitor, hidden_fields, signed_in, words

HOUR = 3600 * clock.SECOND


@pytest.fixture
def wait(monkeypatch):
    def move_on(hours):
        later = clock.now() + int(hours * HOUR)
        monkeypatch.setattr(clock, "now", lambda: later)

    return move_on


def is_in(visitor):
    return visitor.get("/audit").url.path == "/audit"


def test_with_no_account_the_page_names_the_command(api):
    assert "spc user add NAME" in words(Visitor(api).get("/sign-in"))
    assert "spc user add" not in words(signed_in(api).get("/sign-in"))


def test_signing_in_leads_to_the_page_that_was_asked_for(api):
    accounts.create(api.plant.db, "Przełącznik", "viewer", PASSWORD, "test")
    visitor = Visitor(api)
    then = hidden_fields(visitor.get("/alarms?stream=%23let%2F"))["next"]
    assert visitor.sign_in(" PRZEŁĄCZNIK", then=then).url.raw_path == b"/alarms?stream=%23let%2F"
    assert "Przełącznik signed in From 127.0.0.1" in words(visitor.get("/audit"))
    assert visitor.sign_in("Przełącznik", then="//127.0.0.1:1/").history[0].headers["location"] == "/"


def test_wrong_unknown_and_disabled_get_the_same_answer(api):
    for name in ("name-a", "name-b"):
        accounts.create(api.plant.db, name, "viewer", PASSWORD, "test")
    accounts.disable(api.plant.db, "name-b", "test")
    visitor, answers = Visitor(api), set()
    for name, password in [("name-a", "wrong"), ("name-b", PASSWORD), ("name-c", PASSWORD)]:
        reply = visitor.sign_in(name, password)
        assert f'value="{name}"' in reply.text
        answers.add((reply.status_code, reply.text.replace(name, "")))
    [(status, page)] = answers
    assert status == 400 and "The name or the password is wrong." in page and not is_in(visitor)


def outcome(db, name, password, address):
    try:
        sessions.sign_in(db, name, password, address)
    except SpcError as error:
        return "wait" if isinstance(error, sessions.TooManyTriesError) else "wrong"
    return "in"


@pytest.mark.parametrize("name", ["known", "unknown"])
def test_parallel_tries_of_a_name_are_limited(plant, wait, name):
    db = plant.db
    accounts.create(db, "known", "viewer", PASSWORD, "test")
    with ThreadPoolExecutor(12) as pool:
        answers = Counter(pool.map(lambda n: outcome(db, name, "wrong", f"place {n}"), range(12)))
    answers.update(outcome(db, name, "wrong", "another place") for _ in range(6))
    assert answers == {"wrong": 5, "wait": 13}
    assert outcome(db, name.upper(), PASSWORD, "a third place") == "wait"
    wait(0.26)
    assert outcome(db, "known", PASSWORD, "a third place") == "in"


def test_an_address_is_limited_by_its_failures_alone(api, monkeypatch):
    monkeypatch.setattr(sessions, "TRIES_AN_ADDRESS", 2)
    visitor = signed_in(api)
    tries = ["a", "operator", "b", "operator"]
    assert [visitor.sign_in(name).status_code for name in tries] == [400, 200, 400, 429]
    assert outcome(api.plant.db, "operator", PASSWORD, "another place") == "in"


@pytest.mark.parametrize(
    "end",
    [
        lambda db, visitor: visitor.submit("/sign-out"),
        lambda db, visitor: accounts.set_password(db, "operator", "another password", "test"),
        lambda db, visitor: accounts.set_role(db, "operator", "viewer", "test"),
        lambda db, visitor: (
            accounts.disable(db, "operator", "test"),
            accounts.enable(db, "operator", "test"),
        ),
    ],
    ids=["sign-out", "password", "role", "disabled"],
)
def test_a_session_ends_on_the_server(api, end):
    visitor, copy = signed_in(api), Visitor(api)
    copy.cookies.set("spc_session", visitor.cookies["spc_session"])
    assert is_in(copy)
    end(api.plant.db, visitor)
    assert not is_in(copy)


def test_a_wall_screen_stays_on_and_an_operator_lasts_a_shift(api, wait):
    wall, operator = signed_in(api, "viewer"), signed_in(api)
    wait(11)
    assert is_in(operator)
    wait(2)
    assert not is_in(operator)
    assert "nothing was done" in words(operator.submit("/reading"))
    for _ in range(3):
        wait(24 * 25)
        assert is_in(wall)
    wait(24 * 31)
    assert not is_in(wall)


def test_the_database_holds_no_secret(api):
    visitor = signed_in(api)
    visitor.sign_in(PASSWORD)
    stored = api.plant.stored_text()
    assert "$argon2id$" in stored
    assert PASSWORD not in stored and visitor.cookies["spc_session"] not in stored


def test_cookies_are_guarded(api):
    cookie = signed_in(api).sign_in("operator").history[0].headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=lax" in cookie and "Secure" not in cookie
    api.configure('[http]\nurl = "https://spc.example"')
    assert "Secure" in Visitor(api).get("/sign-in").headers["set-cookie"]
