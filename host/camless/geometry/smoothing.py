"""Splines for one stretch of samples: through them, or as smooth as a tolerance allows.

The smooth ones are quintics that minimise  Σ residual²·spacing + ∫ width⁶·jerk².  That is a low-pass
filter which keeps what changes over more than `width` degrees. The width may differ from place to place,
so that a sharp feature costs no smoothness elsewhere.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, make_interp_spline
from scipy.sparse.linalg import splu

from camless.motion.motion import Floats

_DEGREE = 5
_HELD = 3  # coefficients at each end that equal a dwell's level: no velocity and no acceleration there
_WIDEST_DEG = 10.0
_NARROWEST_DEG = 0.02
_NARROWING = 0.8
_TAPER = 0.04  # degrees of width for each degree along the cycle
_MAX_INTERVALS = 4000
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(3)


@dataclass(frozen=True)
class Stretch:
    """Samples from `start_deg` to `end_deg`. It runs between two dwells' `levels`, or is the whole cycle."""

    angles_deg: Floats
    values: Floats
    start_deg: float
    end_deg: float
    levels: tuple[float, float] | None = None


def through(stretch: Stretch) -> BSpline:
    """The cubic spline through every sample."""
    x, y = stretch.angles_deg, stretch.values
    if stretch.levels is None:
        return make_interp_spline(np.append(x, stretch.end_deg), np.append(y, y[0]), bc_type="periodic")
    x = np.concatenate([[stretch.start_deg], x, [stretch.end_deg]])
    y = np.concatenate([stretch.levels[:1], y, stretch.levels[1:]])
    # Two spare knots let it meet each dwell in acceleration as well as in velocity.
    share = 1 / 2 if len(x) > 2 else 1 / 4
    spare = [x[0] + share * (x[1] - x[0]), x[-1] - share * (x[-1] - x[-2])]
    knots = np.sort(np.concatenate([x, spare, np.repeat(x[[0, -1]], 3)]))
    at_rest = [(1, 0.0), (2, 0.0)]
    return make_interp_spline(x, y, t=knots, bc_type=(at_rest, at_rest))


def within_tolerance(stretch: Stretch, tolerance: float, bounds: tuple[float, float]) -> BSpline:
    """Narrows the filter wherever a sample is missed by more than `tolerance`, or `bounds` are passed."""
    x, y = stretch.angles_deg, stretch.values
    span_deg = stretch.end_deg - stretch.start_deg
    breaks = _even_breaks(stretch, _WIDEST_DEG)
    widths = np.full(len(breaks), min(_WIDEST_DEG, span_deg / 4))
    narrowest = max(_NARROWEST_DEG, span_deg / (len(x) + 1) / 8)
    for _ in range(80):
        spline = _filtered(stretch, breaks, widths)
        fitted = spline(x)
        missed = x[(np.abs(fitted - y) > tolerance) | (fitted < bounds[0]) | (fitted > bounds[1])]
        if not len(missed):
            break
        if stretch.levels is None:
            missed = np.concatenate([missed - span_deg, missed, missed + span_deg])
        after = np.searchsorted(missed, breaks).clip(max=len(missed) - 1)
        distance = np.minimum(np.abs(missed[after] - breaks), np.abs(breaks - missed[after - 1]))
        near = (distance < 2 * widths) & (widths > narrowest)
        if not near.any() or len(breaks) > _MAX_INTERVALS:
            break
        widths = _tapered(breaks, np.where(near, widths * _NARROWING, widths), stretch.levels is None)
        split = np.diff(breaks) > np.minimum(widths[:-1], widths[1:]) * 1.001
        finer = np.union1d(breaks, (breaks[:-1] + breaks[1:])[split] / 2)
        breaks, widths = finer, np.interp(finer, breaks, widths)
    return spline


def _tapered(breaks: Floats, widths: Floats, is_periodic: bool) -> Floats:
    """Narrowed until they change only gradually: a step in the width would be a step in the jerk."""
    shifts = np.array([[-1], [0], [1]] if is_periodic else [[0]])
    ramp = _TAPER * (breaks + shifts * (breaks[-1] - breaks[0])).ravel()
    tiled = np.tile(widths, len(shifts))
    rising = np.minimum.accumulate(tiled - ramp) + ramp
    falling = np.minimum.accumulate((tiled + ramp)[::-1])[::-1] - ramp
    return np.minimum(rising, falling).reshape(len(shifts), -1)[len(shifts) // 2]


def within_noise(stretch: Stretch, noise: float) -> BSpline:
    """The widest even filter that leaves a root-mean-square residual of `noise`."""
    narrow, wide = 0.1, 2 * _WIDEST_DEG
    best = None
    for _ in range(9):
        width = float(np.sqrt(narrow * wide))
        breaks = _even_breaks(stretch, width)
        spline = _filtered(stretch, breaks, np.full(len(breaks), width))
        if np.sum((spline(stretch.angles_deg) - stretch.values) ** 2) <= noise**2 * len(stretch.values):
            narrow, best = width, spline
        else:
            wide = width
    return spline if best is None else best


def _even_breaks(stretch: Stretch, width_deg: float) -> Floats:
    count = max(int(np.ceil((stretch.end_deg - stretch.start_deg) / width_deg)), 8)
    return np.linspace(stretch.start_deg, stretch.end_deg, count + 1)


def _filtered(stretch: Stretch, breaks: Floats, widths: Floats) -> BSpline:
    span_deg = stretch.end_deg - stretch.start_deg
    count = len(breaks) - 1 + _DEGREE
    fixed = np.zeros(count)
    if stretch.levels is None:
        knots = np.concatenate(
            [breaks[-_DEGREE - 1 : -1] - span_deg, breaks, breaks[1 : _DEGREE + 1] + span_deg]
        )
        rows, columns = np.arange(count), np.arange(count) % (count - _DEGREE)
        fixed[:] = stretch.values.mean()
    else:
        knots = np.pad(breaks, _DEGREE, mode="edge")
        rows, columns = np.arange(_HELD, count - _HELD), np.arange(count - 2 * _HELD)
        fixed[:], fixed[-_HELD:] = stretch.levels
    free = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(count, columns.max() + 1))

    halves = np.diff(breaks)[:, None] / 2
    nodes = (breaks[:-1, None] + halves * (1 + _GAUSS_POINTS)).ravel()
    jerk = BSpline.design_matrix(nodes, knots[3:-3], _DEGREE - 3) @ _third_difference(knots)
    stiffness = np.interp(nodes, breaks, widths) ** 6 * (halves * _GAUSS_WEIGHTS).ravel()
    normal = jerk.T @ sparse.diags_array(stiffness) @ jerk
    pull = np.zeros(count)
    if len(stretch.values):
        basis = BSpline.design_matrix(stretch.angles_deg, knots, _DEGREE, extrapolate=True)
        spacing_deg = span_deg / len(stretch.values)
        normal, pull = normal + spacing_deg * (basis.T @ basis), spacing_deg * (basis.T @ stretch.values)
    solved = splu(sparse.csc_array(free.T @ normal @ free)).solve(free.T @ (pull - normal @ fixed))
    return BSpline(knots, fixed + free @ solved, _DEGREE)


def _third_difference(knots: Floats) -> sparse.csr_array:
    """From a spline's coefficients to those of its third derivative."""
    matrix = sparse.eye_array(len(knots) - _DEGREE - 1, format="csr")
    for degree in range(_DEGREE, _DEGREE - 3, -1):
        knots = knots[1:-1]
        slope = degree / (knots[degree:] - knots[:-degree])
        matrix = (
            sparse.diags_array([-slope, slope], offsets=[0, 1], shape=(len(slope), len(slope) + 1)) @ matrix
        )
    return sparse.csr_array(matrix)
