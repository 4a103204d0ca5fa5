"""How far an axis was from the exact law. The pins are the only evidence.

A stepper is judged in steps, just before and just after every step, so 0.5 is perfect. A servo is
judged in microseconds of pulse width, at the start of every pulse.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from camless.judge.traces import Samples, Track, Window
from camless.mechanisms.package import PatternedMotion
from camless.motion.motion import CYCLE_DEG, DEG_S_PER_RPM, Floats, Motion
from camless.rig.model import Axis, ServoAxis

Master = Callable[[Floats], Floats]
"""The bench's seconds -> master degrees."""

_SEARCH_OFFSETS = 1440
_SEARCH_SAMPLES = 200
_CANDIDATES = 4
_FIT_SAMPLES = 10_000
_CHUNK_SAMPLES = 1 << 16
_SHAFT_GRID_S = 0.001
_LONGEST_LAG_S = 0.05


@dataclass(frozen=True)
class Law:
    """A cam's exact motion in the pins' terms: steps, or microseconds of pulse width."""

    motion: Motion | PatternedMotion
    gain: float
    origin: float = 0.0
    phase_deg: float = 0.0

    @classmethod
    def of(cls, motion: Motion, axis: Axis) -> "Law":
        if isinstance(axis, ServoAxis):
            return cls(motion, axis.us_per_unit, axis.center_us)
        return cls(motion, float(axis.steps_per_unit))

    def __call__(self, master_deg: Floats | float) -> Floats:
        return self.origin + self.gain * self.motion.position(master_deg + self.phase_deg)


@dataclass(frozen=True)
class Distance:
    worst: float
    worst_at_s: float
    window: Window
    pulses: int
    """How many fell in the window."""
    offset_s: float
    """The one fitted number. At a steady speed, a time at which the master was at 0; else the lag."""
    master: Master
    """The master as the pins show it, that offset included."""


def distance_at_speed(track: Track, law: Law, rpm: float, window: Window) -> Distance | None:
    """The distance from a master that turns at exactly `rpm`. None if the window holds no pulse.

    Only the master's time offset is fitted, so a wrong speed or a lost step shows in full.
    """
    if not rpm or window[1] <= window[0] or not track.count_in(window):
        return None
    deg_s = rpm * DEG_S_PER_RPM
    cycle_s = CYCLE_DEG / abs(deg_s)
    samples = track.samples(window, min(cycle_s, window[1] - window[0]) / CYCLE_DEG)
    few = _thinned(samples, _SEARCH_SAMPLES)
    offsets_s = window[0] + np.arange(_SEARCH_OFFSETS) * cycle_s / _SEARCH_OFFSETS
    misses = law((few.times_s - offsets_s[:, None]) * deg_s) - few.centres
    if advance := law.gain * law.motion.advance:
        cycles_ahead = np.round(misses.mean(axis=1) / advance)
        offsets_s += cycles_ahead * CYCLE_DEG / deg_s
        misses -= cycles_ahead[:, None] * advance
    scores = np.abs(misses).max(axis=1)
    dips = np.flatnonzero((scores <= np.roll(scores, 1)) & (scores <= np.roll(scores, -1)))
    guesses_s = offsets_s[dips[np.argsort(scores[dips])[:_CANDIDATES]]]

    def master(times_s: Floats) -> Floats:
        return times_s * deg_s

    offset_s = _best_offset(samples, law, master, guesses_s, 4 * cycle_s / _SEARCH_OFFSETS)
    return _measure(track, samples, law, master, offset_s, window)


def distance_from_shaft(
    track: Track, law: Law, master: Master, window: Window, fit_lag: bool = False
) -> Distance | None:
    """The distance from a master whose angle is known. Nothing is fitted, unless a servo's lag.

    An advancing cam may have been engaged in any cycle, so it is taken from the nearest.
    """
    if window[1] <= window[0] or not len(samples := track.samples(window, _SHAFT_GRID_S)):
        return None
    cycles_ahead = 0
    if advance := law.gain * law.motion.advance:
        cycles_ahead = round(float(law(master(samples.times_s[:1]))[0] - samples.centres[0]) / advance)

    def engaged(times_s: Floats) -> Floats:
        return master(times_s) - cycles_ahead * CYCLE_DEG

    lag_s = _best_offset(samples, law, engaged, np.zeros(1), _LONGEST_LAG_S) if fit_lag else 0.0
    return _measure(track, samples, law, engaged, lag_s, window)


def _thinned(samples: Samples, most: int) -> Samples:
    return samples[:: -(-len(samples) // most)]


def _distances(samples: Samples, law: Law, master: Master, offset_s: float) -> Floats:
    return np.abs(law(master(samples.times_s - offset_s)) - samples.centres) + samples.spreads


def _best_offset(samples: Samples, law: Law, master: Master, guesses_s: Floats, reach_s: float) -> float:
    """The offset, near a guess, with the least worst distance. A long run is fitted on a part."""
    from scipy.optimize import minimize_scalar

    some = _thinned(samples, _FIT_SAMPLES)

    def refine(guess_s: float) -> tuple[float, float]:
        found = minimize_scalar(
            lambda shift_s: _distances(some, law, master, guess_s + shift_s).max(),
            bounds=(-reach_s, reach_s),
            method="bounded",
            options={"xatol": 1e-9},
        )
        return float(found.fun), float(guess_s + found.x)

    return min(map(refine, guesses_s))[1]


def _measure(
    track: Track, samples: Samples, law: Law, master: Master, offset_s: float, window: Window
) -> Distance:
    peaks = []
    for start in range(0, len(samples), _CHUNK_SAMPLES):
        chunk = samples[start : start + _CHUNK_SAMPLES]
        distances = _distances(chunk, law, master, offset_s)
        peaks.append((float(distances.max()), float(chunk.times_s[distances.argmax()])))
    worst, worst_at_s = max(peaks)
    pulses = track.count_in(window)
    return Distance(worst, worst_at_s, window, pulses, offset_s, lambda times_s: master(times_s - offset_s))
