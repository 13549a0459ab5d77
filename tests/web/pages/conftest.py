import pytest
from argon2 import PasswordHasher, profiles

from spc.access import passwords


@pytest.fixture(autouse=True)
def quick_hashes(monkeypatch):
    """Nearly every test here signs in. Those of `spc user` keep the real cost."""
    monkeypatch.setattr(passwords, "_HASHER", PasswordHasher.from_parameters(profiles.CHEAPEST))
