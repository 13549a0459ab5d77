import pytest

from spc.alarms.delivery import deliver, end_pass
from spc.errors import UnavailableError
from spc.monitor.charting import monitor
from spc.store import outbox
from tests.support.plant import KNOWN, rows


def test_mail_that_cannot_be_marked_as_sent_is_not_sent_over_and_over(plant, mailbox, monkeypatch):
    plant.configure(mailbox.start().config() + KNOWN + "usl = 1")
    plant.load(rows("a", [1.5]))
    db, config = plant.db, plant.config
    monitor(db, config)
    end_pass(db)

    def full():
        raise UnavailableError("The disk is full.")

    with monkeypatch.context() as patch:
        patch.setattr(db, "write", full)
        for _ in range(3):
            with pytest.raises(UnavailableError):
                deliver(db, config)
    deliver(db, config)
    assert len(mailbox.mails) == 1
    with db.read() as connection:
        assert outbox.unsent(connection) == []
