import re

READERS = {"viewer", "operator"}


def test_every_data_route_takes_only_its_roles(api):
    document = api.send("GET", "/openapi.json", None).json()
    assert document["components"]["securitySchemes"]["bearer"]["scheme"] == "bearer"
    routes = [(method.upper(), path) for path, item in document["paths"].items() for method in item]
    routes.remove(("GET", "/healthz"))
    assert len(routes) >= 12
    for method, path in routes:
        posters = {"ingest", "operator"} if path == "/api/v1/measurements" else {"operator"}
        allowed = READERS if method == "GET" else posters
        assert "bearer" in document["paths"][path][method.lower()]["security"][0]
        url = re.sub(r"{\w+}", "1", path)
        for given in ({}, {"Authorization": "Bearer spc_wrong"}, {"Authorization": "Bearer ż".encode()}):
            reply = api.send(method, url, None, given)
            assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer"), path
        for role in api.tokens:
            status = api.send(method, url, role).status_code
            assert status in ((200, 400, 404, 409, 422) if role in allowed else (403,)), (path, role)


def test_a_revoked_token_fails_at_once(api):
    api.get("streams")
    api.plant.run("token", "revoke", "viewer")
    assert "revoked" in api.get("streams", 401)["detail"]


def test_a_refused_post_stores_nothing(api):
    for role in (None, "viewer"):
        api.send("POST", "/api/v1/measurements", role, json={"stream": "a", "value": 1})
    assert api.get("streams")["items"] == []
