"""A receiver of webhooks on loopback, which can be stopped or made to fail."""

import json
import threading
from contextlib import suppress
from datetime import UTC, datetime
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from standardwebhooks import Webhook

from tests.faults.inside import SECRET
from tests.support.waiting import free_port


class Post(NamedTuple):
    id: str
    status: int
    signed: bool
    told: frozenset  # (alarm id, occasion)


def _read(headers, body, status):
    # The library's own check would refuse the time of a clock that was set wrong.
    time = datetime.fromtimestamp(int(headers["webhook-timestamp"]), UTC)
    signature = Webhook(SECRET).sign(headers["webhook-id"], time, body)
    told = frozenset((alarm["id"], alarm["occasion"]) for alarm in json.loads(body)["alarms"])
    return Post(headers["webhook-id"], status, signature == headers["webhook-signature"], told)


class _Handler(BaseHTTPRequestHandler):
    def handle(self):
        with suppress(OSError):  # the sender was killed
            super().handle()

    def do_POST(self):
        receiver, length = self.server.receiver, int(self.headers.get("content-length", -1))
        if length >= 0 and len(body := self.rfile.read(length)) == length:
            post = _read(self.headers, body.decode(), receiver.status)
            receiver.posts.append(post)
            self.send_response(post.status)
            self.end_headers()

    def log_message(self, *_):
        pass


class Receiver:
    def __init__(self):
        self.port, self.status, self.posts = free_port(), 200, []
        self._server = None

    def start(self):
        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), _Handler)
        self._server.receiver = self
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()

    def stop(self):
        if self._server:
            self._server.shutdown()
            self._server.server_close()
            self._server = None
