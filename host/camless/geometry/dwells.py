"""Finding where sampled positions stand still."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from camless.motion.motion import CYCLE_DEG, Floats

_SHORTEST_DEG = 3.0
_WIDEST_PEAK_DEG = 60.5
_GRID_DEG = 0.05
_BANDS_PER_STROKE = 80


@dataclass(frozen=True)
class Dwell:
    start_deg: float
    end_deg: float
    level: float


@dataclass(frozen=True)
class Samples:
    """One cycle of positions, at rising angles less than 360° apart. The next cycle lies `advance` on."""

    angles_deg: Floats
    values: Floats
    advance: float = 0.0

    def repeated(self) -> tuple[Floats, Floats]:
        """From one cycle before to two after, so that nothing needs to wrap."""
        cycles = np.arange(-1, 3)[:, None]
        return (self.angles_deg + CYCLE_DEG * cycles).ravel(), (self.values + self.advance * cycles).ravel()


def exact_dwells(samples: Samples) -> list[Dwell]:
    """Runs of three equal values, or of two that lie too far apart to be either side of a peak."""
    x, y = samples.repeated()
    gaps = np.diff(x)
    found = []
    for first, stop in _runs(np.abs(np.diff(y)) <= 1e-12 * np.abs(y).max()):
        is_own = len(samples.values) <= first < 2 * len(samples.values)
        if not is_own:
            continue
        if stop - first > 1 or gaps[first] > min(2 * max(gaps[first - 1], gaps[stop]), _WIDEST_PEAK_DEG):
            found.append(Dwell(float(x[first]), float(x[stop]), float(y[first])))
    return found


def near_dwells(samples: Samples, band: float) -> list[Dwell]:
    """Stretches that stay within `band` of one level, less the ends where the next move has begun."""
    band = min(band, (np.ptp(samples.values) + abs(samples.advance)) / _BANDS_PER_STROKE)
    per_cycle = round(CYCLE_DEG / _GRID_DEG)
    x = samples.angles_deg[0] + _GRID_DEG * np.arange(-per_cycle, 2 * per_cycle)
    y = np.interp(x, *samples.repeated())
    window = round(_SHORTEST_DEG / _GRID_DEG)
    found: list[Dwell] = []
    for first, stop in _runs(np.ptp(sliding_window_view(y, window), axis=1) <= 2 * band):
        if not per_cycle <= first < 2 * per_cycle:
            continue
        still = y[first : stop + window - 1]
        level = float(np.median(still))
        low, high = max(_runs(np.abs(still - level) <= band), key=lambda run: run[1] - run[0], default=(0, 0))
        low, high = first + low, first + high - 1
        if high - low < window:
            continue
        low, high = low + _lead_in(y[low::-1] - level, band), high - _lead_in(y[high:] - level, band)
        if high - low >= window and (not found or x[low] > found[-1].end_deg):
            found.append(Dwell(float(x[low]), float(x[high]), float(np.median(y[low : high + 1]))))
    if len(found) > 1 and found[-1].end_deg >= found[0].start_deg + CYCLE_DEG:
        found.pop()
    return found


def _lead_in(departure: Floats, band: float) -> int:
    """How many samples before it left the band a move began.

    From rest it grows as a cube, so it takes as long to reach one band as to go on from there to eight.
    """
    beyond = np.flatnonzero(np.abs(departure) > 8 * band)
    return min(int(beyond[0]) if len(beyond) else len(departure), round(20 / _GRID_DEG)) + 1


def _runs(flags: np.ndarray) -> list[tuple[int, int]]:
    """The start and the stop of each run of True."""
    changes = np.flatnonzero(np.diff(flags.astype(int), prepend=0, append=0))
    return list(zip(changes[::2].tolist(), changes[1::2].tolist(), strict=True))
