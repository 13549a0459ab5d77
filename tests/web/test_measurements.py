import http.client
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from sqlalchemy import event

from spc.store.tables import streams
from tests.support.plant import KNOWN
from tests.support.waiting import wait_for

ROW = '{"stream": "a", "value": 1.5}'
LIMIT = 16 * 2**20


def counts(receipt):
    return [receipt[key] for key in ("added", "duplicates", "skipped", "rejected")]


def test_each_row_has_its_outcome_and_sending_twice_stores_once(api):
    api.configure(KNOWN)
    assert counts(api.post({"stream": "a", "value": 1, "id": "first"})) == [1, 0, 0, 0]
    batch = [
        {"stream": "a", "value": 2, "time": "2026-03-02T06:00:00+01:00"},
        {"stream": "a", "value": 9, "id": "first"},
        {"stream": "a", "value": None},
        {"stream": "a", "value": -1},
    ]
    receipt = api.post(batch)
    assert counts(receipt) == [1, 1, 1, 1]
    assert [(error["index"], error["kind"]) for error in receipt["errors"]] == [
        (1, "conflict"),
        (3, "rejected"),
    ]
    assert "negative" in receipt["errors"][1]["reason"]
    assert counts(api.post(batch)) == [0, 2, 1, 1]
    assert api.plant.values() == [1, 2]


def test_one_bad_row_never_spoils_the_others(api):
    values = [
        "NaN",
        "-Infinity",
        "1e999",
        "9" * 350,
        "9" * 5000,
        '"\\ud800"',
        '["\\ud800"]',
        '"1\\u0000"',
        "true",
    ]
    values += ["[" * depth + "]" * depth for depth in (60, 900, 950, 980, 100_000)]
    bad = [f'{{"stream": "a", "value": {value}}}' for value in values]
    for text in ('"x\\ud800"', '"x\\u0000"', "9" * 5000, "{}"):
        bad += [
            f'{{"stream": "a", "value": 1, "{key}": {text}}}' for key in ("stream", "time", "id", "serial")
        ]
    bad += [
        "null",
        "7",
        "{}",
        '{"a":' * 5000 + '"]}"' + "}" * 5000,
        '{"stream":"a","value":1,"time\\ud800":1}',
    ]
    for row in bad:
        receipt = api.post(f"[{ROW}, {row}, {ROW}]")
        assert counts(receipt) == [2, 0, 0, 1], row[:80]
        assert [error["index"] for error in receipt["errors"]] == [1]
    assert api.plant.values() == [1.5] * 2 * len(bad)
    assert api.get("sources")["items"][0]["rejected"] == len(bad)


_TEXT = st.text(st.characters(exclude_categories=()), max_size=8) | st.text(
    "0123456789-:.,TZ+/ e", max_size=25
)
_ANY = st.recursive(st.none() | st.booleans() | st.integers() | st.floats() | _TEXT, st.lists, max_leaves=3)
_ROWS = st.fixed_dictionaries(
    {"stream": st.just("a") | _ANY, "value": st.just(1.0) | _ANY},
    optional=dict.fromkeys(("time", "id", "serial", "batch", "subgroup"), _ANY),
)


@settings(derandomize=True, max_examples=60, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.lists(_ROWS, max_size=10))
def test_every_row_is_accounted_for(api, rows):
    assert sum(counts(api.post(json.dumps(rows)))) == len(rows)


def test_encodings_and_content_types_make_no_difference(api):
    text = '{"stream": "ø [\\"µm\\"]", "value": 1.5}'
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        for kind in (
            {},
            {"Content-Type": "application/x-www-form-urlencoded"},
            {"Content-Type": "text/plain"},
        ):
            api.post(text.encode(encoding), headers=kind)
    assert [(s["stream"], s["count"]) for s in api.get("streams")["items"]] == [('ø ["µm"]', 9)]


def test_a_body_that_is_not_json_is_refused_with_its_place(api):
    for body, place in [
        (f"[{ROW},\n {ROW} {ROW}]", "line 2, column 32"),
        ("", "line 1, column 1"),
        ("[" * 5000, "line 1, column 5001"),
        ('{"stream": "ø"}'.encode("cp1252"), "Byte 13"),
        ("1.5", "Send an object"),
    ]:
        assert place in api.post(body, 400)["detail"]
    assert "compressed" in api.post(b"\x1f\x8b", 415, {"Content-Encoding": "gzip"})["detail"]
    assert api.get("streams")["items"] == []


def test_the_limits_are_exact(api):
    assert api.post(ROW.ljust(LIMIT))["added"] == 1
    assert "16,777,216 bytes" in api.post(ROW.ljust(LIMIT + 1), 413)["detail"]
    assert api.post([{"stream": "b", "value": 1.0}] * 100_000)["added"] == 100_000
    assert "100,000 rows" in api.post([{"stream": "c", "value": 1.0}] * 100_001, 413)["detail"]


@pytest.mark.parametrize(
    ("role", "headers", "sent", "status"),
    [
        ("ingest", {"Content-Length": 10**12}, 0, 413),
        ("viewer", {"Content-Length": 10**12}, 0, 403),
        # A chunk that never ends.
        ("ingest", {"Transfer-Encoding": "chunked"}, LIMIT + 1, 413),
        # As urllib does: it reads nothing until all is sent.
        ("ingest", {"Content-Length": 2 * LIMIT, "Connection": "close"}, 2 * LIMIT, 413),
    ],
)
def test_an_oversized_body_is_refused_without_waiting_for_its_end(api, role, headers, sent, status):
    connection = http.client.HTTPConnection("127.0.0.1", api.port, timeout=30)
    connection.putrequest("POST", "/api/v1/measurements")
    for name, value in (headers | {"Authorization": f"Bearer {api.tokens[role]}"}).items():
        connection.putheader(name, value)
    connection.endheaders((b"fffffff\r\n" if "Transfer-Encoding" in headers else b"") + b" " * sent)
    reply = connection.getresponse()
    assert (reply.status, list(json.load(reply))) == (status, ["detail"])
    connection.close()


def test_senders_at_once_store_each_id_once(api):
    batch = [{"stream": "a", "value": float(i), "id": i} for i in range(200)]
    with ThreadPoolExecutor(8) as pool:
        assert sum(receipt["added"] for receipt in pool.map(api.post, [batch] * 8)) == 200
    assert api.plant.values() == list(range(200))


@pytest.mark.only_on("sqlite")
def test_a_full_database_gives_503_and_the_batch_can_be_sent_again(api):
    def no_room(driver, *_):
        driver.execute("PRAGMA max_page_count = 1")

    batch = [{"stream": "a", "value": 1.0, "id": i} for i in range(2000)]
    event.listen(api.plant.db._backend.engine, "checkout", no_room)
    reply = api.send("POST", "/api/v1/measurements", json=batch)
    assert (reply.status_code, reply.headers["Retry-After"]) == (503, "5")
    assert "spc.db" not in reply.text
    event.remove(api.plant.db._backend.engine, "checkout", no_room)
    api.plant.db.close()
    assert counts(api.post(batch)) == [2000, 0, 0, 0]


def test_gauges_at_once_each_get_their_own_receipt(api):
    def send(gauge):
        values = [{"stream": f"g{gauge}", "value": 1.0}] * gauge
        body = (
            "not JSON" if gauge == 3 else json.dumps([*values, {"stream": f"g{gauge}", "value": f"x{gauge}"}])
        )
        return [api.send("POST", "/api/v1/measurements", content=body) for _ in range(5)]

    api.post({"stream": "g1", "value": None})
    with ThreadPoolExecutor(6) as pool:
        replies = list(pool.map(send, range(6)))
    assert {reply.status_code for reply in replies.pop(3)} == {400}
    for gauge, own in zip((0, 1, 2, 4, 5), replies, strict=True):
        for receipt in (reply.json() for reply in own):
            assert counts(receipt) == [gauge, 0, 0, 1]
            assert f"x{gauge}" in receipt["errors"][0]["reason"]
    assert len(api.plant.values()) == 5 * (1 + 2 + 4 + 5)


@pytest.mark.only_on("postgresql")
def test_a_stream_that_is_held_for_long_does_not_stop_the_other_gauges(api):
    api.post([{"stream": name, "value": 1.0} for name in "ab"])
    with ThreadPoolExecutor(2) as pool:
        with api.plant.db.write() as connection:
            streams.lock(connection, [streams.named(connection, "a").id])
            held = pool.submit(api.post, {"stream": "a", "value": 2.0})
            wait_for(lambda: connection.exec_driver_sql("SELECT 1 FROM pg_locks WHERE NOT granted").first())
            assert pool.submit(api.post, {"stream": "b", "value": 3.0}).result(30)["added"] == 1
            assert not held.done()
        assert held.result()["added"] == 1
    assert api.plant.values() == [1, 2, 1, 3]
