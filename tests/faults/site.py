"""A plant under test: its workers, the servers around them, and its simulated gauges and engineer."""

from contextlib import ExitStack, closing

from spc.access import tokens
from spc.access.roles import Role
from spc.store import Database
from tests.faults import results
from tests.faults.checks import check_values
from tests.faults.clients import Api
from tests.faults.clock import Clock
from tests.faults.engineer import Engineer
from tests.faults.gauges import STREAMS, FileGauge, HttpGauge, MqttGauge
from tests.faults.receiver import Receiver
from tests.faults.worker import Worker, new_licence, preload_thresholds
from tests.support.mosquitto import Mosquitto
from tests.support.network import Cable, reserving
from tests.support.plant import START
from tests.support.smtp import Mailbox
from tests.support.waiting import wait_for

RECIPIENTS = ("quality@example.com", "lead@example.com")
WEBHOOK, REPORTED = "mes", "http/given0"
EVERYBODY = frozenset([*RECIPIENTS, WEBHOOK])
_SETTINGS = """
timezone = "UTC"
[database]
url = "{url}"
[email]
host = "127.0.0.1"
port = {site.mail_cable.port}
security = "none"
to = {site.recipients}
[[webhook]]
name = "{webhook}"
url = "http://127.0.0.1:{site.receiver.port}/"
[[report]]
name = "daily"
cron = "0 0 * * *"
streams = "{reported}"
[schedule]
monitor = "500ms"
capability = "{site.assess_every}"
[[source]]
name = "drop"
type = "folder"
path = "drop"
poll = "150ms"
settle = "150ms"
[[source]]
name = "broker"
type = "mqtt"
host = "127.0.0.1"
port = {site.broker_cable.port}
security = "none"
topic = "mqtt/#"
"""
# The streams of the wrong files are retired, and so are neither charted to their end nor assessed.
_WORK_LEFT = """
    SELECT name FROM streams s LEFT JOIN capability_checks c ON c.id = s.capability_id
    WHERE s.withdrawn_count = 0 AND (charted_seq < value_count OR coalesce(c.seq, 0) < value_count)
    UNION ALL SELECT recipient FROM notices WHERE outbox_id IS NULL
    UNION ALL SELECT recipient FROM outbox WHERE sent_at IS NULL
"""


class Site(ExitStack):
    """It has a worker for each of the database's URLs."""

    def __init__(self, folder, database, assess_every="2s", recipients=RECIPIENTS):
        super().__init__()
        self.assess_every, self.recipients = assess_every, list(recipients)
        self.folder, self.database, self.query = folder, database, database.query
        self.clients, self._seen = (), {}

    def __enter__(self):
        with ExitStack() as on_failure:
            on_failure.push(self)
            self._build()
            on_failure.pop_all()
        return self

    def _build(self):
        folder, licence = self.folder, new_licence()
        for name in ("drop", "broker"):
            (folder / name).mkdir(parents=True)
        self.clock = Clock(folder, START)
        self.mailbox, self.receiver, self.broker = Mailbox(folder), Receiver(), Mosquitto(folder / "broker")
        for server in (self.mailbox, self.receiver, self.broker):
            self.enter_context(reserving(server.port))
            self.callback(server.stop)
            server.start()
        self.mail_cable = self.enter_context(Cable(self.mailbox.port))
        self.broker_cable = self.enter_context(Cable(self.broker.port))
        preload_thresholds()
        self.workers = []
        for number, url in enumerate(self.database.urls):
            worker = Worker(folder, f"spc{number}.toml", licence)
            self.enter_context(reserving(worker.port))
            self.workers.append(self.enter_context(closing(worker)))
            settings = _SETTINGS.format(site=self, url=url, webhook=WEBHOOK, reported=REPORTED) + STREAMS
            (folder / worker.config).write_text(settings, encoding="utf-8")

    def open(self, seed, streams, span):
        """Start the workers, and make the gauges and the engineer."""
        for worker in self.workers:
            worker.start()
        self.await_health()
        urls, drop = [worker.url for worker in self.workers], self.folder / "drop"
        with Database(self.database.direct_url) as db:
            gauge, engineer = (
                Api(urls, tokens.create(db, role, Role(role), "harness")) for role in ("ingest", "engineer")
            )
        self.http = HttpGauge(gauge, self.clock, [seed, 0], streams, span)
        self.file = FileGauge(drop / "gauge.csv", self.clock, [seed, 1], streams // 2, span)
        self.mqtt = MqttGauge(self.broker.port, self.clock, [seed, 2], streams // 2, span)
        self.engineer = Engineer(engineer, drop, self.http, seed)
        self.gauges = (self.http, self.file, self.mqtt)
        self.clients = (self.engineer, *self.gauges)
        for client in self.clients:
            self.callback(client.abandon)

    def start_load(self):
        self.http.send_finished_stream()
        self.await_work()
        # A broker keeps nothing for a client that has never subscribed.
        self.wait(lambda: self.query("SELECT 1 FROM source_health WHERE name = 'broker' AND state = 'ok'"))
        self.wait(lambda: self.query("SELECT 1 FROM report_schedules"))
        for client in self.clients:
            client.start()

    def urge_gauges(self, urged):
        """They are busy when a fault strikes, and slow down to save processor time while the harness waits."""
        for gauge in self.gauges:
            gauge.urged = urged

    def finish_load(self):
        for client in self.clients:
            self.wait(client.finish)
        self.await_charts()

    def wait(self, condition):
        """Fails at once if a gauge or the engineer got a wrong answer."""

        def checked():
            for client in self.clients:
                client.check()
            return condition()

        return wait_for(checked, 120)

    def sent(self):
        return self.http.sent | self.file.sent | self.mqtt.sent

    def counts(self):
        return self.http.counts() | self.file.counts() | self.mqtt.counts()

    def check_values(self):
        """A file gets no receipt, and a message gets the broker's, so what was once seen stored counts too."""
        accepted = dict(self.http.accepted)
        stored = results.values(self.query)
        for expected in (accepted, self._seen):
            check_values(stored, self.sent(), expected)
        self._seen = {stream: len(values) for stream, values in stored.items()}

    def await_health(self):
        self.wait(lambda: all(worker.is_healthy() for worker in self.workers))

    def await_charts(self, goal=None):
        """Until all that has been sent so far is charted."""
        goal = goal or self.counts()

        def behind():
            charted = dict(self.query("SELECT name, charted_seq FROM streams"))
            return [stream for stream, count in goal.items() if charted.get(stream, 0) < count]

        try:
            self.wait(lambda: not behind())
        except AssertionError as error:
            error.add_note(f"not charted to the end: {behind()}")
            raise

    def await_work(self):
        self.wait(lambda: not self.query(_WORK_LEFT))

    def await_report(self):
        """Until the report that ends at the latest midnight is stored."""
        self.urge_gauges(False)
        if periods := self.clock.periods():
            self.wait(lambda: self.query(f"SELECT 1 FROM reports WHERE until >= {periods[-1][1]}"))

    def new_alarm(self):
        """Raises an alarm, and returns its `Delivery`."""
        self.urge_gauges(False)
        query = f"""
            SELECT o.recipient, attempts, sent_at FROM outbox o JOIN notices n ON n.outbox_id = o.id
            JOIN alarms a ON a.id = alarm_id JOIN streams s ON s.id = stream_id
            WHERE name = '{self.http.spike()}' AND occasion = 'raised'
        """
        return Delivery(self, query)


class Delivery:
    """How the messages about one alarm stand. A recipient is a mail address, or the webhook's name."""

    def __init__(self, site, query):
        self._site, self._query = site, query

    def reached(self):
        return {recipient for recipient, _, sent_at in self._site.query(self._query) if sent_at}

    def await_attempts(self):
        self._site.wait(lambda: {row[0] for row in self._site.query(self._query) if row[1]} == EVERYBODY)

    def await_arrival(self, recipients=EVERYBODY):
        self._site.wait(lambda: self.reached() >= recipients)

    def await_retry(self):
        """The workers' clock skips the wait for the next attempt."""
        unsent = "SELECT next_attempt_at FROM outbox WHERE sent_at IS NULL"
        self._site.clock.skip_to(max((at for (at,) in self._site.query(unsent)), default=0))
        self.await_arrival()
