"""Telling whether samples are recent, without trusting the clock that stamped them."""

import math

_DRIFT = 0.01  # how much slower than ours the stream's clock may run
_STEADY = 2.0  # seconds of unchanging lag after a silence that make it the new normal


class Freshness:
    """Lateness is how far the lag from timestamp to arrival exceeds the least that was seen."""

    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._least = math.inf
        self._updated = 0.0
        self._after_silence = False
        self._steady = (math.inf, 0.0)  # a lag, and since when it has held

    def rebase(self) -> None:
        """The stream's clock was set, so earlier lags mean nothing."""
        self._least = math.inf

    def note_silence(self) -> None:
        self._after_silence = True

    def is_late(self, stamp: float, now: float) -> bool:
        lag = now - stamp
        if stamp == 0 or not math.isfinite(lag):
            return False
        self._least = min(lag, self._least + _DRIFT * (now - self._updated))
        self._updated = now
        if lag - self._least <= self._limit:
            self._after_silence, self._steady = False, (math.inf, 0.0)
            return False
        # A source that dates samples by counting them never makes up for a pause. A backlog
        # would shrink, and a source that cannot keep up would fall further behind.
        if abs(lag - self._steady[0]) > self._limit / 2:
            self._steady = (lag, now)
        elif self._after_silence and now - self._steady[1] >= _STEADY:
            self._least = lag
            return False
        return True
