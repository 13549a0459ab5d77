from types import SimpleNamespace

import pytest

from spc.runtime import Runtime
from spc.service import jobs
from spc.store.tables.service import outbox
from tests.support.plant import KNOWN, rows

pytestmark = pytest.mark.only_on("sqlite")


@pytest.fixture
def pass_at(plant, monkeypatch):
    """Gives these streams a value, runs a pass at that second, and counts the alarms in each message so far."""
    plant.configure(KNOWN + "usl = 1")
    timer = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(jobs, "time", timer)
    service = jobs.Jobs(Runtime(plant.db, plant.config))

    def run(second, streams=(), value=1.5):
        timer.monotonic = lambda: second
        if streams:
            plant.load([line for number in streams for line in rows(f"s{number}", [value])])
        service.monitor()
        with plant.db.read() as connection:
            return [len(outbox.occasions(connection, each.id)) for each in outbox.unsent(connection)]

    return run


def test_the_first_alarm_goes_at_once_and_those_just_after_it_share_a_message(pass_at):
    assert pass_at(0, [1]) == [1]
    assert pass_at(0.1, [2]) == pass_at(0.2, [3]) == [1]
    assert pass_at(0.4) == [1, 2]
    assert pass_at(1.2, [4]) == [1, 2, 1]


def test_a_storm_that_arrives_in_parts_is_one_message(pass_at):
    assert pass_at(0, range(25)) == pass_at(0.9, range(25, 50)) == pass_at(1.5) == []
    assert pass_at(2) == [50]


def test_a_storm_is_recognised_across_small_passes(pass_at):
    for number in range(10):
        pass_at(0.08 * number, range(6 * number, 6 * number + 6))
    assert pass_at(3) == [6, 54]


def test_a_storm_that_does_not_end_is_told_after_ten_seconds(pass_at):
    assert pass_at(0, range(20)) == []
    for second in range(1, 10):
        assert pass_at(second, range(20 * second, 20 * second + 5)) == []
    assert pass_at(10, range(200, 205)) == [70]


def test_a_few_steady_alarms_do_not_prolong_a_storm(pass_at):
    assert pass_at(0, range(20)) == []
    assert pass_at(1, [20, 21]) == [22]


def test_several_alarms_each_on_a_few_streams_are_no_storm(pass_at):
    assert pass_at(0, range(10), value=12) == [30]
