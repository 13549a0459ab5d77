import sqlite3

import pytest

from spc.notify.mail import compose
from tests.support.plant import KNOWN, rows


@pytest.mark.only_on("sqlite")
def test_a_mail_waits_for_its_chart_if_the_database_fails_while_that_is_drawn(plant, mailbox, monkeypatch):
    def lost(*_):
        raise sqlite3.OperationalError("disk I/O error")

    plant.configure(mailbox.start().config() + KNOWN)
    plant.load(rows("a", [5] * 4))
    with monkeypatch.context() as patch:
        patch.setattr(compose, "cusum_traces", lost)
        assert "cannot be used: disk I/O error" in plant.run("check", code=1).err
    assert mailbox.mails == []
    plant.run("check")
    [mail] = mailbox.mails
    assert "image/png" in [part.get_content_type() for part in mail.walk()]
