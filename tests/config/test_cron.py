from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from spc import clock
from spc.config.cron import Cron

WARSAW = ZoneInfo("Europe/Warsaw")


# Expected values follow crontab(5) and the calendar. 2026-03-04 is a Wednesday.
@pytest.mark.parametrize(
    ("expression", "now", "latest"),
    [
        ("0 6 * * mon", "2026-03-04T12:00+01:00", "2026-03-02T06:00:00+01:00"),
        ("0 6 * * 1", "2026-03-04T12:00+01:00", "2026-03-02T06:00:00+01:00"),
        ("0 6 * * 0", "2026-03-04T12:00+01:00", "2026-03-01T06:00:00+01:00"),
        ("0 6 * * 7", "2026-03-04T12:00+01:00", "2026-03-01T06:00:00+01:00"),
        ("0 6 * * fri-sun", "2026-03-04T12:00+01:00", "2026-03-01T06:00:00+01:00"),
        ("0 6 3 * mon", "2026-03-04T12:00+01:00", "2026-03-03T06:00:00+01:00"),  # either day field
        ("0 6 * * *", "2026-03-04T06:00+01:00", "2026-03-04T06:00:00+01:00"),
        ("0 0 29 2 *", "2026-03-04T12:00+01:00", "2024-02-29T00:00:00+01:00"),
        # 02:30 comes twice on 25 October and fires once; it never comes on 29 March and fires late.
        ("30 2 * * *", "2026-10-25T02:10+01:00", "2026-10-25T02:30:00+02:00"),
        ("30 2 * * *", "2026-10-25T02:45+01:00", "2026-10-25T02:30:00+02:00"),
        ("30 2 * * *", "2026-03-29T12:00+02:00", "2026-03-29T03:30:00+02:00"),
    ],
)
def test_the_latest_firing(expression, now, latest):
    moment = clock.from_datetime(datetime.fromisoformat(now))
    assert clock.iso(Cron(expression).latest(moment, WARSAW), WARSAW) == latest
