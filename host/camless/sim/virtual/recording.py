"""A logic analyser's channel, compact enough for runs of many hours.

Evenly spaced pulses are kept as one train: (first rise, period, count, width), in cycles. Old
trains are compressed. A model may record a train before it has run; readers cut at the present.
"""

import zlib
from array import array
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from camless.sim.bench import Trace

Ints = NDArray[np.int64]
_FIELDS = 4
_TRAINS_PER_CHUNK = 1 << 15


class Recording:
    def __init__(self, now: int, level: bool) -> None:
        self._start = now
        self._changes = array("q", [2 * now + level])
        self._trains = array("q")
        self._packed: list[bytes] = []

    def change(self, time: int, level: bool) -> None:
        self._changes.append(2 * time + level)

    def add_trains(self, fields: list[int]) -> None:
        """One train or more, four numbers each."""
        trains = self._trains
        trains.fromlist(fields)
        while len(trains) >= 2 * _FIELDS * _TRAINS_PER_CHUNK:
            oldest = np.array(trains[: _FIELDS * _TRAINS_PER_CHUNK]).reshape(-1, _FIELDS)
            self._packed.append(zlib.compress(np.diff(oldest, axis=0, prepend=0).T.tobytes(), 1))
            del trains[: _FIELDS * _TRAINS_PER_CHUNK]

    def cut(self, now: int) -> None:
        """The pin's driver has stopped: forget what it was yet to do. A pulse under way stays high."""
        while len(self._changes) > 1 and self._changes[-1] >> 1 > now:
            self._changes.pop()
        trains = self._trains
        while trains and trains[-_FIELDS] > now:
            del trains[-_FIELDS:]
        if trains:
            rise, period, count, width = trains[-_FIELDS:]
            count = min(count, (now - rise) // period + 1)
            last_rise = rise + (count - 1) * period
            if now < last_rise + width:
                count -= 1
                self.change(last_rise, True)
            trains[-2] = count
            if not count:
                del trains[-_FIELDS:]

    def trace(self, now: int, hz: int) -> Trace:
        times, levels = self._edges(now)
        return Trace(times / hz, levels)

    def steps(self, direction: "Recording", now: int) -> tuple[int, int]:
        """Rises while `direction` is high, and rises while it is low."""
        turns, forward = direction._edges(now)
        turns[0] = min(turns[0], self._start)
        times, levels = _without_repeats(np.array(self._changes), now)
        rises_before = np.searchsorted(times[1:][levels[1:]], bounds := np.append(turns, now + 1))
        bounds[0] = self._start + 1
        for chunk in self._chunks():
            rise, period, count, _ = chunk.T
            last = np.maximum(np.searchsorted(rise, bounds) - 1, 0)
            in_last = np.clip(-((rise[last] - bounds) // period[last]), 0, count[last])
            rises_before += (np.cumsum(count) - count)[last] + in_last
        rises = np.diff(rises_before)
        return int(rises[forward].sum()), int(rises[~forward].sum())

    def _chunks(self) -> Iterator[Ints]:
        for packed in self._packed:
            yield np.frombuffer(zlib.decompress(packed), np.int64).reshape(_FIELDS, -1).T.cumsum(axis=0)
        if self._trains:
            yield np.array(self._trains).reshape(-1, _FIELDS)

    def _edges(self, now: int) -> tuple[Ints, NDArray[np.bool_]]:
        parts = [np.array(self._changes)]
        for chunk in self._chunks():
            rise, period, count, width = chunk.T
            number = np.arange(count.sum()) - np.repeat(np.cumsum(count) - count, count)
            rises = np.repeat(rise, count) + number * np.repeat(period, count)
            edges = np.column_stack([2 * rises + 1, 2 * (rises + np.repeat(width, count))]).ravel()
            parts.append(edges[edges >> 1 > self._start])
        return _without_repeats(np.concatenate(parts), now)


def _without_repeats(changes: Ints, now: int) -> tuple[Ints, NDArray[np.bool_]]:
    changes = changes[np.argsort(changes >> 1, kind="stable")]
    changes = changes[changes >> 1 <= now]
    changes = changes[np.diff(changes & 1, prepend=-1) != 0]
    return changes >> 1, (changes & 1).astype(bool)
