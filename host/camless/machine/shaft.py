"""The master's shaft on a bench, as a run or a person turns it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from camless.mechanisms.cam import Cam
from camless.motion.motion import CYCLE_DEG, DEG_S_PER_RPM, Floats
from camless.rig.jobs import turns_per_cycle
from camless.rig.model import Master, Rig
from camless.sim.bench import Bench, Shaft

_SHORTEST_RAMP_S = 0.1
_LONGEST_RAMP_S = 5.0
_TURNED_RAMP_S = 2.0
_FIRST_INDEX_COUNT = 2
_STANDING: WeakKeyDictionary[Bench, Shaft] = WeakKeyDictionary()  # as the last run left each


@dataclass(frozen=True)
class Spin:
    """A shaft that stands until `start_s`, and then ramps evenly up to `rpm` cycles a minute."""

    start_s: float
    ramp_s: float
    rpm: float
    start_deg: float = 0.0

    def master_deg(self, times_s: Floats) -> Floats:
        full_speed_s = _full_speed_s(times_s - self.start_s, self.ramp_s)
        return self.start_deg + self.rpm * DEG_S_PER_RPM * full_speed_s

    def time_at(self, master_deg: float) -> float:
        full_speed_s = (master_deg - self.start_deg) / (self.rpm * DEG_S_PER_RPM)
        if full_speed_s < self.ramp_s / 2:
            return self.start_s + math.sqrt(2 * self.ramp_s * max(0, full_speed_s))
        return self.start_s + full_speed_s + self.ramp_s / 2


class SpunShaft:
    """For a run: it makes one `spin`, so that its angle is known at any time.

    One that an earlier run has turned goes on from there, which the board calls `master_deg`.
    """

    def __init__(self, bench: Bench, rig: Rig, cams: Sequence[Cam], rpm: float, master_deg: float) -> None:
        master, per_turn = rig.master, rig.master.counts_per_turn or 0
        counts_per_deg = float(turns_per_cycle(cams, rig) * per_turn) / CYCLE_DEG
        # The index marks angle 0, and lies a little way ahead.
        to_index = 0 if master.index_pin is None else (per_turn // 16 + 2) * (1 if rpm > 0 else -1)
        count, index_count, start_deg = 0.0, to_index % per_turn, -to_index / counts_per_deg
        if earlier := _STANDING.get(bench):
            count, index_count, start_deg = earlier.counts_at(np.zeros(1))[0], earlier.index_count, master_deg
        self.spin = spin = Spin(bench.seconds, _gentle_ramp_s(rig, cams, abs(rpm)), rpm, start_deg)

        def counts_at(times_s: Floats) -> Floats:
            return count + counts_per_deg * (spin.master_deg(times_s) - start_deg)

        self._bench, self._shaft = bench, _wired(master, counts_at, index_count)
        bench.turn(self._shaft)

    def stop(self) -> None:
        """On a whole count, where the next run will find it."""
        count = np.floor(self._shaft.counts_at(np.array([self._bench.seconds]))[0] + 0.5)
        standing = replace(self._shaft, counts_at=lambda times_s: np.full_like(times_s, count))
        _STANDING[self._bench] = standing
        self._bench.turn(standing)


class TurnedShaft:
    """For the page: it ramps to whatever speed is asked for next."""

    def __init__(self, bench: Bench, master: Master) -> None:
        self._bench, self._master = bench, master
        self._ramp = (bench.seconds, 0.0, 0.0, 0.0)  # when it began, the count then, and the two speeds

    def ramp_to(self, turns_rpm: float) -> None:
        now_s, (began_s, _, first_hz, last_hz) = self._bench.seconds, self._ramp
        now_hz = first_hz + (last_hz - first_hz) * min(1, (now_s - began_s) / _TURNED_RAMP_S)
        asked_hz = turns_rpm * (self._master.counts_per_turn or 0) / 60
        self._ramp = now_s, float(self._counts_at(np.array(now_s))), now_hz, asked_hz
        self._bench.turn(_wired(self._master, self._counts_at, _FIRST_INDEX_COUNT))

    def _counts_at(self, times_s: Floats) -> Floats:
        began_s, count, first_hz, last_hz = self._ramp
        since_s = np.maximum(times_s - began_s, 0)
        return count + first_hz * since_s + (last_hz - first_hz) * _full_speed_s(since_s, _TURNED_RAMP_S)


def _full_speed_s(since_s: Floats, ramp_s: float) -> Floats:
    """How long full speed would take for the way that is covered `since_s` after an even ramp began."""
    since_s = np.maximum(since_s, 0)
    ramping_s = np.minimum(since_s, ramp_s)
    return ramping_s**2 / (2 * ramp_s) + since_s - ramping_s


def _wired(master: Master, counts_at: Callable[[Floats], Floats], index_count: int) -> Shaft:
    (a_pin, b_pin), per_turn = master.count_pins, master.counts_per_turn or 0
    return Shaft(
        a_pin or 0, b_pin or 0, counts_at, per_turn, master.index_pin, index_count, 1, master.signals
    )


def _gentle_ramp_s(rig: Rig, cams: Sequence[Cam], rpm: float) -> float:
    """At accel_rpm_s, or slowly enough to take only half of the acceleration that the cams leave."""
    ramps_s, deg_s = [_SHORTEST_RAMP_S, rpm / rig.master.accel_rpm_s], rpm * DEG_S_PER_RPM
    for cam, axis in zip(cams, rig.axis, strict=False):
        spare = axis.accel_limit - cam.analysis.acceleration.value * deg_s**2
        ramps_s.append(min(_LONGEST_RAMP_S, 2 * cam.analysis.velocity.value * deg_s / spare))
    return max(ramps_s)
