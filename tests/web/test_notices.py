from tests.support.plant import rows


def test_the_life_of_an_alarm_through_the_api(api, mailbox):
    api.configure(mailbox.config() + '[[stream]]\nname = "*"\nusl = 1')
    api.plant.load(rows("a", [2]))
    api.plant.run("check", code=1)
    [waiting] = api.get("outbox")["items"]
    resumed = api.send("POST", "/api/v1/outbox/resume", json={"recipient": waiting["recipient"]})
    assert resumed.json() == {"recipient": "quality@example.com", "messages": 1}
    assert [each["last_error"] for each in api.get("outbox")["items"]] == [None] != [waiting["last_error"]]
    assert api.send("DELETE", f"/api/v1/outbox/{waiting['id']}").status_code == 204
    mailbox.start()
    assert api.send("POST", "/api/v1/test-email").json()["sent"] == ["quality@example.com"]
    closed = api.send("POST", "/api/v1/alarms/1/close", json={"cause": "burr", "action": "deburred"}).json()
    assert (closed["state"], closed["cause"], closed["action"]) == ("closed", "burr", "deburred")
    silence = {"stream": "a", "until": "2h", "reason": "tool change"}
    assert api.send("POST", "/api/v1/silences", json=silence | {"reason": " "}).status_code == 422
    until = api.send("POST", "/api/v1/silences", json=silence).json()["until"]
    assert api.get("streams/a")["silenced_until"] == until
    assert api.send("DELETE", "/api/v1/silences?stream=a").json()["streams"] == ["a"]
    done = [
        entry["action"]
        for page in api.pages("audit", limit=3)
        for entry in page
        if entry["actor"] == "operator"
    ]
    assert done == ["resumed delivery", "cancelled", "tested mail", "closed", "silenced", "ended silence"]


def test_an_oversized_answer_is_refused_unread(api):
    for path in ("silences", "alarms/1/close"):
        assert api.send("POST", f"/api/v1/{path}", None, json={"cause": "x" * 100_000}).status_code == 413
