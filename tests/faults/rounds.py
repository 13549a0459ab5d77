"""A round: a new plant under load meets faults in a seeded order, and is compared with one left in peace."""

from collections import Counter
from dataclasses import dataclass
from random import Random

from tests.faults import faults
from tests.faults.checks import Result, check_round
from tests.faults.site import RECIPIENTS, Site
from tests.support.waiting import wait_for

_VALUES_A_FAULT = 20  # of each stream, at least: the shifts are spread over so many
_ROWS_A_POST = 10_000
_DATABASE_FAULTS = ("disk full", "database restart", "database crash")


@dataclass
class Round:
    result: Result
    undisturbed: Result
    sent: dict
    tally: Counter

    def check(self):
        check_round(self.result, self.undisturbed, self.sent, RECIPIENTS)
        # Only a fault between sending and marking excuses a repeat: once for each worker that it hits.
        excuses = self.tally["kills while mailing"] + 2 * sum(self.tally[name] for name in _DATABASE_FAULTS)
        assert self.tally["mails repeated"] <= excuses, "mail was repeated without cause"


def _count_kills(tally, kills):
    for doing in kills:
        tally["kills"] += 1
        tally["kills while ingesting, charting or mailing"] += bool(
            {"ingesting", "charting", "mailing"} & set(doing)
        )
        tally.update(f"kills while {activity}" for activity in doing)


def _undisturbed(folder, http_rows, file_rows):
    with Site(folder, may_mount=False) as site:
        site.open(seed=0, streams=0, span=0)
        for start in range(0, len(http_rows), _ROWS_A_POST):
            site.http.hand_over(http_rows[start : start + _ROWS_A_POST])
        site.file.hand_over(file_rows)
        site.file.finish()
        return site.result(len(http_rows) + len(file_rows))


def play(folder, seed, kills, streams, postgres=None, may_mount=True):
    """`kills` under load, three more around starts, and each outage once."""
    random, tally = Random(seed), Counter()
    with Site(folder / "disturbed", postgres, may_mount) as site:
        plan = [faults.kill] * kills + [faults.kill_at_start, *faults.outages(site)]
        random.shuffle(plan)
        _count_kills(tally, [faults.kill_at_first_start(site, random)])
        span = 60 + _VALUES_A_FAULT * len(plan)
        site.open(seed, streams, span)
        for gauge in site.gauges:
            gauge.start()
        for fault in plan:
            if killed := fault(site, random):
                _count_kills(tally, killed)
            else:
                tally[fault.__name__.replace("_", " ")] += 1
                site.await_charts()
            site.await_health()
            site.check_values()
        wait_for(lambda: all(max(gauge.counts().values()) >= span for gauge in site.gauges))
        for gauge in site.gauges:
            wait_for(gauge.finish)
        total = len(site.http.rows) + len(site.file.rows)
        result = site.result(total)
    replies = site.http.replies
    assert replies.keys() <= {200, 503, "none", "stored before"}, f"unexpected replies: {replies}"
    tally["values"], tally["alarms"], tally["mails"] = total, len(result.alarms), len(result.mails)
    tally["mails repeated"] = len(result.mails) - len({mail[1] for mail in result.mails})
    tally["batches stored but not answered, and sent again"] = replies["stored before"]
    tally["disks that were a tmpfs"] = int(site.disk.mounted)
    undisturbed = _undisturbed(folder / "undisturbed", site.http.rows, site.file.rows)
    return Round(result, undisturbed, site.sent(), tally)
