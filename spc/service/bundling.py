"""When new alarms go out, and when they wait to share a message with the next ones."""

import math

# A storm is many alarms at once, which are sent as one message. It is counted in streams, since one outlier
# raises several alarms. The second limit keeps a few steady alarms from delaying the message.
_STORM_BEGINS, _STORM_GOES_ON = 20, 5
_BEGINS_WITHIN_SECONDS, _LULL_SECONDS, _LONGEST_STORM_SECONDS = 2, 1, 10
# A part's characteristics may be posted one by one, and should not make a mail each.
_SECONDS_APART = 0.3


class Bundling:
    """Times are those of the monotonic clock."""

    def __init__(self) -> None:
        self.holding = False
        self._alarmed_at: dict[int, float] = {}
        self._storm_began: float | None = None
        self._sent_at = -math.inf

    def holds_back(self, alarmed: set[int], now: float) -> bool:
        """Asked after each pass, with the streams that it raised alarms on."""
        self._alarmed_at = {
            id_: at for id_, at in self._alarmed_at.items() if now - at < _BEGINS_WITHIN_SECONDS
        } | dict.fromkeys(alarmed, now)
        if self._storm_began is None and len(self._alarmed_at) >= _STORM_BEGINS:
            self._storm_began = now
        if self._storm_began is not None:
            lately = sum(now - at < _LULL_SECONDS for at in self._alarmed_at.values())
            self.holding = lately >= _STORM_GOES_ON and now - self._storm_began < _LONGEST_STORM_SECONDS
            if not self.holding:
                self._storm_began = None
                self._alarmed_at = {
                    id_: at for id_, at in self._alarmed_at.items() if now - at < _LULL_SECONDS
                }
        else:
            self.holding = now - self._sent_at < _SECONDS_APART
        return self.holding

    def sent(self, now: float) -> None:
        self._sent_at = now
