"""A simulated engineer, who corrects values and undoes imports, and repeats each call until it is answered."""

from datetime import timedelta
from random import Random
from typing import NamedTuple

from tests.faults.clients import Client
from tests.faults.gauges import FINISHED, GROWING, LIMIT
from tests.support.plant import START

# The streams of the wrong files, each of which is imported and then undone.
UNDONE = ("undone/spike-a", "undone/spike-b")


class Correction(NamedTuple):
    stream: str
    seq: int
    old: float
    new: float
    reason: str


class Engineer(Client):
    """`urged` can be "correcting" or "withdrawing"."""

    pace, rest = 0.05, 2

    def __init__(self, api, drop, gauge, seed):
        super().__init__()
        self._api, self._drop, self._gauge, self._random = api, drop, gauge, Random(seed)
        self._turns = self._last_import = 0
        self.corrections = []
        self.undone = {}  # reason: the rows of the file, as (stream, value)
        self.done_before = 0

    def take_turn(self):
        self._turns += 1
        if self.urged == "withdrawing" or (not self.urged and self._turns % 3 == 2):
            self._import_and_undo()
        else:
            self.correct(self._choose_correction())

    def _choose_correction(self):
        """It makes a bad part good, a good part bad, or just changes a value."""
        random = self._random
        stream = random.choice([name for name in (FINISHED, GROWING) if self._gauge.accepted[name]])
        values = dict(enumerate(self._gauge.sent[stream][: self._gauge.accepted[stream]], 1))
        values |= {each.seq: each.new for each in self.corrections if each.stream == stream}
        bad = [seq for seq, value in values.items() if value > LIMIT]
        seq = random.choice(bad if bad and random.random() < 0.3 else list(values))
        new = random.uniform(0, 2) + (LIMIT + 1) * (random.random() < 0.3)
        return Correction(stream, seq, values[seq], new, f"correction {len(self.corrections) + 1}")

    def correct(self, correction):
        stream, seq, _, new, reason = correction
        body = {"stream": stream, "seq": seq, "value": new, "reason": reason}
        self.done_before += not self._api.call("values/correct", body, self.pause, "is already")
        self.corrections.append(correction)

    def _import_and_undo(self):
        number = len(self.undone) + 1
        name, reason = f"wrong{number}.csv", f"undo {number}"
        rows = [(stream, self._random.uniform(0, 2 * LIMIT)) for stream in UNDONE for _ in range(4)]
        lines = [
            f"{stream},{(START + timedelta(minutes=number, seconds=i)).isoformat()},{value}\n"
            for i, (stream, value) in enumerate(rows)
        ]
        draft = self._drop.parent / name
        draft.write_text("stream,time,value\n" + "".join(lines), encoding="utf-8")
        draft.rename(self._drop / name)
        while not (found := self._imports_of(name)):
            self.pause()
        [self._last_import] = found
        path = f"imports/{self._last_import}/undo"
        self.done_before += not self._api.call(path, {"reason": reason}, self.pause, "already undone")
        self.undone[reason] = rows

    def _imports_of(self, name):
        listed = self._api.call(f"imports?after={self._last_import}", None, self.pause)["items"]
        return [each["id"] for each in listed if each["file"].endswith(name)]
