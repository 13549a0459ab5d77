import getpass
import os
import shutil
import socket
import subprocess

import pytest
import trustme
from paho.mqtt.client import CallbackAPIVersion, Client

from tests.support.waiting import free_port, wait_for


def program(name):
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return found


class Mosquitto:
    """A real broker on loopback. `port` is open to all; `tls_port` wants the login spc, secret."""

    def __init__(self, folder):
        self.folder = folder
        self.port, self.tls_port = free_port(), free_port()
        self.authority = trustme.CA()
        self._process = None

    def start(self, settings="", tls_settings=None):
        text = (
            f"user {getpass.getuser()}\nper_listener_settings true\nmax_queued_messages 1000000\n"
            f"persistence true\npersistence_location {self.folder}/\n"
            f"listener {self.port} 127.0.0.1\nallow_anonymous true\n{settings}\n"
        )
        if tls_settings is not None:
            text += self._tls_listener() + tls_settings
        (self.folder / "broker.conf").write_text(text + "\n", encoding="utf-8")
        with (self.folder / "broker.log").open("ab") as log:
            command = [program("mosquitto"), "-c", self.folder / "broker.conf"]
            self._process = subprocess.Popen(command, stdout=log, stderr=log)
        wait_for(self._listens)
        return self

    def _tls_listener(self):
        ca, identity, logins = (self.folder / name for name in ("ca.pem", "broker.pem", "logins"))
        self.authority.cert_pem.write_to_path(ca)
        self.authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(identity)
        subprocess.run([program("mosquitto_passwd"), "-c", "-b", logins, "spc", "secret"], check=True)
        return (
            f"listener {self.tls_port} 127.0.0.1\ncafile {ca}\ncertfile {identity}\nkeyfile {identity}\n"
            f"password_file {logins}\n"
        )

    def _listens(self):
        assert self._process.poll() is None, (self.folder / "broker.log").read_text(encoding="utf-8")
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def stop(self):
        if self._process:
            self._process.terminate()
            self._process.wait()

    def publish(self, messages, retain=False):
        """Pairs of topic and payload, at QoS 1. The broker has them when this returns."""
        client = Client(CallbackAPIVersion.VERSION2)
        client.connect("127.0.0.1", self.port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        wait_for(client.is_connected)
        sent = [client.publish(topic, payload, 1, retain) for topic, payload in messages]
        wait_for(lambda: all(message.is_published() for message in sent))
        client.disconnect()
        client.loop_stop()


@pytest.fixture
def broker(tmp_path):
    (tmp_path / "broker").mkdir()
    made = Mosquitto(tmp_path / "broker")
    yield made
    made.stop()
