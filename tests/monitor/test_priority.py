import pytest

from spc.monitor import priority
from spc.monitor.charting import monitor
from spc.store.tables import streams
from tests.support.plant import KNOWN, folded, rows

NAMES = [f"s{number:02}" for number in range(12)]


@pytest.fixture(autouse=True)
def two_streams_a_pass(monkeypatch):
    monkeypatch.setattr(priority, "_STREAMS_A_PASS", 2)


def behind(plant):
    with plant.db.read() as connection:
        return [each.name for each in streams.matching(connection) if each.charted_seq < each.value_count]


def test_streams_that_may_alarm_go_first_and_the_others_each_get_their_turn(plant):
    plant.configure(
        KNOWN + '[[stream]]\nname = "s07"\nusl = 0.6\n[[stream]]\nname = "s06"\nalarm_on = "individuals"\n'
    )
    # With h = 6.6, two values of 3 take the Mean chart more than halfway: ln cosh 3 - 1/2 is 1.8.
    plant.load([line for name in NAMES for line in rows(name, [3, 3] if name == "s08" else [0.1, 0.2])])
    db, config, backlog = plant.db, plant.config, priority.Backlog()
    monitor(db, config, backlog=backlog)
    assert behind(plant) == []

    backlog, news = priority.Backlog(), {"s07": [0.7], "s09": [3], "s10": [0.1, 0.2, 0.3] * 2}
    plant.load([line for name in [*NAMES, "s99"] for line in rows(name, news.get(name, [0.5]), 2)])
    assert monitor(db, config, backlog=backlog).alarms == 1
    assert behind(plant) == ["s02", "s03", "s04", "s05", "s11"]
    plant.load(rows("s00", [0.5], 3))
    for _ in range(10):
        if backlog.remains:
            monitor(db, config, backlog=backlog)
    assert (behind(plant), backlog.remains) == ([], False)


@pytest.mark.only_on("sqlite")
def test_the_order_changes_no_alarm(new_plant):
    values = {name: folded(seed, 10) + folded(seed + 50, 20, mu=1.5) for seed, name in enumerate(NAMES)}
    found = []
    for backlog in (priority.Backlog(), None):
        (plant := new_plant()).configure(KNOWN + "usl = 3.5")
        for at in range(0, 30, 2):
            plant.load([line for name in NAMES for line in rows(name, values[name][at : at + 2], at)])
            monitor(plant.db, plant.config, backlog=backlog)
        assert bool(behind(plant)) == bool(backlog)
        monitor(plant.db, plant.config)
        found.append(plant.alarms())
    assert found[0] == found[1] != []
