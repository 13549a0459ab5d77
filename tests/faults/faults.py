"""The faults. Each but a kill lasts until the service has felt it, and must then heal with no restart."""

import time

from tests.faults.site import RECIPIENTS
from tests.support.waiting import wait_for

# The aim of a kill, and about how many looks the activity lasts. None is any moment.
_AIMS = [
    (None, 1),
    ("ingesting", 12),
    ("ingesting", 12),
    ("charting", 12),
    ("saving charts", 5),
    ("saving charts", 5),
    ("assessing", 8),
    ("mailing", 40),
    ("sending", 4),
]


def kill_at_first_start(site, random):
    worker = site.workers[0]
    worker.start()
    return worker.kill("migrating", random.randint(1, 8), 10)


def kill_at_start(site, random):
    """Two kills: the second comes while the service is getting over the first."""
    worker = random.choice(site.workers)
    first = worker.kill(None, 1, random.uniform(0, 0.5))
    worker.start()
    second = worker.kill("starting", random.randint(1, 10), 2)
    worker.start()
    return [first, second]


def kill(site, random):
    worker = random.choice(site.workers)
    aim, looks = random.choice(_AIMS)
    time.sleep(random.uniform(0, 0.8))
    site.http.spikes_wanted += aim in ("mailing", "sending")
    doing = worker.kill(aim, random.randint(1, looks), 3 if aim else 0)
    site.check_values()
    worker.start()
    return [doing]


def _await_refusal(site, before):
    wait_for(lambda: site.http.replies[503] > before + 3)


def _restart_database(site, random, mode):
    before = site.http.replies[503]
    site.postgres.stop(mode)
    try:
        _await_refusal(site, before)
        time.sleep(random.uniform(0, 1.5))
    finally:
        site.postgres.start()


def database_restart(site, random):
    _restart_database(site, random, "fast")


def database_crash(site, random):
    _restart_database(site, random, "immediate")


def disk_full(site, random):
    before = site.http.replies[503]
    with site.disk.full(site.workers):
        site.http.spikes_wanted += 1
        _await_refusal(site, before)
        time.sleep(random.uniform(0.5, 1.5))


def _messages_on_new_alarm(site):
    """Raises an alarm. Once its mail was tried, returns a function that tells whom it has reached."""
    site.http.spikes_wanted += 1
    query = f"""
        SELECT o.recipient, sent_at FROM outbox o JOIN notices n ON n.outbox_id = o.id
        JOIN alarms a ON a.id = alarm_id JOIN streams s ON s.id = stream_id
        WHERE name = 'http/spike{site.http.spikes_wanted}' AND attempts > 0
    """
    wait_for(lambda: len(site.query(query)) == len(RECIPIENTS))
    return lambda: {recipient for recipient, sent_at in site.query(query) if sent_at}


def mail_server_down(site, random):
    site.mailbox.stop()
    reached = _messages_on_new_alarm(site)
    assert not reached(), "mail is marked as sent while the server is down"
    site.mailbox.start()
    wait_for(lambda: reached() == set(RECIPIENTS))


def recipient_refused(site, random):
    site.mailbox.refused = {random.choice(RECIPIENTS)}
    reached = _messages_on_new_alarm(site)
    assert reached() == set(RECIPIENTS) - site.mailbox.refused, "a refusal is missed, or holds up the other"
    site.mailbox.refused = set()
    wait_for(lambda: reached() == set(RECIPIENTS))


def outages(site):
    """Those that this site can suffer. A limit on the service's files would not touch PostgreSQL's."""
    found = [mail_server_down, recipient_refused]
    found += [database_restart, database_crash] if site.postgres else []
    return found + ([disk_full] if site.disk.mounted or not site.postgres else [])
