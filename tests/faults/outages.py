"""The faults other than kills. Each lasts until the service has felt it, and must then heal with no restart."""

import time

from tests.faults.site import EVERYBODY, RECIPIENTS, WEBHOOK


def _await_refusals(site):
    before = site.http.api.failures[503]
    site.wait(lambda: site.http.api.failures[503] > before + 1)


def _await_growth(site, count):
    before = count()
    site.wait(lambda: count() > before + 1)


def _restart_database(site, random, mode):
    site.database.server.stop(mode)
    _await_refusals(site)
    time.sleep(random.uniform(0, 1))
    site.database.server.start()


def database_restart(site, random):
    _restart_database(site, random, "fast")


def database_crash(site, random):
    _restart_database(site, random, "immediate")


def standby_promoted(site, random):
    """A value that was confirmed while the standby was cut off would be lost."""

    def in_step():
        site.http.spike()
        _await_growth(site, lambda: len(site.http.rows))

    site.database.fail_over(in_step, cut_off=lambda: time.sleep(random.uniform(0.3, 0.6)))
    site.check_values()


def database_cut(site, random):
    """One worker or both are cut off, for longer than they wait. They must say that they are not healthy."""
    chosen = random.choice([[0], [1], [0, 1]])
    cables = [cable for number in chosen for cable in site.database.cables[number]]
    site.http.spike()
    time.sleep(random.uniform(0, 0.6))
    for cable in cables:
        cable.cut(new_too=True)
    site.urge_gauges(False)
    site.wait(lambda: not site.workers[chosen[0]].is_healthy())
    for cable in cables:
        cable.mend()


def database_cut_until_takeover(site, random):
    """The other worker must do everything, once the server has given up on this one and freed its locks."""
    cables = site.database.cables[site.database.oldest_lock_holder()]
    for cable in cables:
        cable.cut(new_too=True)
    site.new_alarm().await_arrival()
    site.await_charts()
    for cable in cables:
        cable.mend()


def disk_full(site, random):
    with site.database.disk.full(site.workers):
        site.http.spike()
        _await_refusals(site)
        time.sleep(random.uniform(0.5, 1.5))


def _alarm_that_misses(site, missed):
    delivery = site.new_alarm()
    delivery.await_attempts()
    delivery.await_arrival(EVERYBODY - missed)
    assert not delivery.reached() & missed, "a message that was not accepted is marked as sent"
    return delivery


def mail_server_down(site, random):
    site.mailbox.stop()
    delivery = _alarm_that_misses(site, set(RECIPIENTS))
    site.mailbox.start()
    delivery.await_retry()


def recipient_refused(site, random):
    site.mailbox.refused = {random.choice(RECIPIENTS)}
    delivery = _alarm_that_misses(site, site.mailbox.refused)
    site.mailbox.refused = set()
    delivery.await_retry()


def mail_server_cut(site, random):
    """Mail that hangs must not hold up the webhook."""
    site.mail_cable.cut(new_too=True)
    delivery = site.new_alarm()
    delivery.await_arrival({WEBHOOK})
    assert delivery.reached() == {WEBHOOK}, "a message that was not accepted is marked as sent"
    site.mail_cable.mend(reset=random.random() < 0.5)
    delivery.await_arrival()


def receiver_down(site, random):
    site.receiver.stop()
    delivery = _alarm_that_misses(site, {WEBHOOK})
    site.receiver.start()
    delivery.await_retry()


def receiver_failing(site, random):
    site.receiver.status = random.choice([500, 502, 503])
    delivery = _alarm_that_misses(site, {WEBHOOK})
    site.receiver.status = 200
    delivery.await_retry()


def broker_restart(site, random):
    before = site.mqtt.failures
    site.broker.stop()
    site.wait(lambda: site.mqtt.failures > before)
    site.broker.start()


def broker_cut(site, random):
    site.broker_cable.cut(new_too=True)
    _await_growth(site, lambda: site.mqtt.published)
    site.broker_cable.mend(reset=random.random() < 0.5)


def _step_clock(site, hours):
    """The step comes while a webhook waits for its next attempt. That one and a new alarm must both arrive."""
    site.receiver.status = 500
    waiting = _alarm_that_misses(site, {WEBHOOK})
    site.clock.step(hours)
    site.receiver.status = 200
    site.new_alarm().await_arrival()
    waiting.await_arrival()
    site.await_report()


def clock_set_back(site, random):
    _step_clock(site, -random.randint(1, 12))


def clock_set_forward(site, random):
    _step_clock(site, random.randint(1, 12))
