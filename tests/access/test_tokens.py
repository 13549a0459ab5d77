import hashlib

import pytest

from spc.access import tokens


def test_create_prints_the_token_alone_and_stores_only_its_hash(plant):
    secret = plant.run("token", "create", "gauge 3", "--role", "ingest").out.removesuffix("\n")
    token = tokens.identify_all(plant.db, [secret])[0]
    assert (token.name, token.role) == ("gauge 3", "ingest")
    stored = plant.stored_text()
    assert hashlib.sha256(secret.encode()).hexdigest() in stored
    assert secret not in stored
    assert secret not in plant.run("token", "list").out + plant.run("token", "list", "--json").out


def test_a_name_is_free_again_once_its_token_is_revoked(plant):
    first = plant.json("token", "create", "żuraw", "--role", "viewer")["token"]
    assert "already" in plant.run("token", "create", "żuraw", "--role", "viewer", code=1).err
    plant.run("token", "revoke", "żuraw")
    assert "no token 'żuraw'" in plant.run("token", "revoke", "żuraw", code=1).err
    second = plant.json("token", "create", "żuraw", "--role", "operator")["token"]
    assert tokens.identify_all(plant.db, [first])[0] is None
    assert tokens.identify_all(plant.db, [second])[0].role == "operator"
    listed = [(token["role"], token["revoked_at"] is None) for token in plant.json("token", "list")]
    assert listed == [("viewer", False), ("operator", True)]


@pytest.mark.parametrize(
    ("name", "role"), [(" ", "viewer"), ("a\nb", "viewer"), ("x" * 101, "viewer"), ("a", "admin")]
)
def test_a_bad_name_or_role_is_wrong_usage(plant, name, role):
    assert plant.run("token", "create", name, "--role", role, code=2).out == ""
    assert plant.json("token", "list") == []
