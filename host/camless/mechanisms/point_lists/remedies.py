"""The keys that would make a cycle of rows that are none. Each value is tried before it is named."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from camless.errors import InputError
from camless.mechanisms.point_lists.lobes import SHORTEST_LOBE
from camless.mechanisms.readings import CycleError, Layout, Readings, one_cycle
from camless.motion.motion import CYCLE_DEG

_TURN_RAD = 6.283185307
_USUAL_PERIODS = (CYCLE_DEG, 720.0, _TURN_RAD, 1.0, 100.0)
_OTHER_UNIT = "If the master is not in degrees, set period to its value for one cycle"
_LARGEST_SEAM = 0.1  # of the stroke: more is no scatter


@dataclass(frozen=True)
class _Remedy:
    condition: str
    keys: dict[str, Any]

    def __str__(self) -> str:
        return f"If {self.condition}, set " + " and ".join(map(_line, self.keys.items()))


_CRANK = _Remedy("the master is a crank's angle", {"period": 720.0})


def cycle_or_advice(points: Any, layout: Layout, step: float | None) -> Readings:
    """What `one_cycle` gives, or its error with the remedies that work."""
    try:
        return one_cycle(points, layout)
    except CycleError as error:
        advice = [str(remedy) for remedy in _working(points, layout, step)]
        if not advice and np.ptp(points.x) < layout.period / 2 and not layout.outside:
            advice = [_OTHER_UNIT]
        raise InputError(". ".join([str(error), *advice])) from None


def _working(points: Any, layout: Layout, step: float | None) -> list[_Remedy]:
    def works(remedy: _Remedy) -> bool:
        keys = dict(remedy.keys)
        spaced = replace(points, x=points.x / step * keys.pop("step")) if "step" in keys else points
        try:
            one_cycle(spaced, replace(layout, **keys))
        except InputError:
            return False
        return True

    lengths, shapes = list(_lengths(points, layout, step)), list(_shapes(points, layout))
    found = [*filter(works, shapes), *islice(filter(works, lengths), 1)]
    # A usual period that needs a second key is likelier than an odd one that needs none.
    has_usual = any(remedy.keys.get("period") in _USUAL_PERIODS for remedy in found)
    usual = [] if has_usual else [length for length in lengths if length.keys.get("period") == 720]
    pairs = (
        _Remedy(shape.condition, length.keys | shape.keys)
        for shape in shapes
        if shape not in found
        for length in (usual if found else [_CRANK] if "outside" in shape.keys else lengths)
    )
    return [*islice(filter(works, pairs), 1), *found]


def _lengths(points: Any, layout: Layout, step: float | None) -> Iterator[_Remedy]:
    """What the master's cycle may be: a usual one, the rows' own span, or that and one more step."""
    x = np.unique(points.x)
    if len(x) < 2:
        return
    span, gap = float(np.ptp(x)), float(np.median(np.diff(x)))
    is_even = np.ptp(np.diff(x)) < 0.1 * gap
    own = [span, span + gap] if is_even else [span, float(x[-1]), span + gap]
    ends = points.y[[points.x.argmin(), points.x.argmax()]]
    if is_even and (_digits(span + gap), ends[0] == ends[1]) < (_digits(span), True):
        own.reverse()
    if step and not layout.outside:
        for length in own:
            yield _Remedy("the readings are one whole cycle", {"step": _short(step * layout.period / length)})
        return
    reach = 4 * span if layout.outside else span + 1.5 * np.diff(x).max()
    usual = [period for period in _USUAL_PERIODS if 0.999 * span <= period <= reach]
    for period in [*usual, *([] if layout.outside else own)]:
        if 1e-9 <= period <= 1e12 and not math.isclose(period, layout.period):
            yield _Remedy(
                "the master is in radians" if period == _TURN_RAD else "the rows are one whole cycle",
                {"period": _short(period)},
            )


def _shapes(points: Any, layout: Layout) -> Iterator[_Remedy]:
    values = points.y[np.argsort(points.x, kind="stable")] * layout.scale
    stroke, mismatch = np.ptp(values), abs(values[-1] - values[0])
    is_wide = np.ptp(points.x) >= SHORTEST_LOBE * layout.period
    if is_wide and layout.outside != "rest" and not layout.advancing:
        yield _Remedy("the rows are only the lobe", {"outside": "rest"})
    if is_wide and layout.outside != "mirror" and not layout.advancing and mismatch > 0.5 * stroke:
        yield _Remedy("the rows are one flank of a symmetrical lobe", {"outside": "mirror"})
    if 5 * layout.smoothing < mismatch <= _LARGEST_SEAM * stroke and not layout.advancing:
        digit = 10.0 ** (math.floor(math.log10(mismatch / 5)) - 1)
        yield _Remedy(
            "the ends differ by scatter", {"smoothing": _short((mismatch / 5 // digit + 1) * digit)}
        )
    if mismatch > _LARGEST_SEAM * stroke and not layout.advancing:
        yield _Remedy("each cycle goes on from the last", {"advancing": True})


def _short(value: float) -> float:
    return float(f"{value:.10g}")


def _digits(value: float) -> int:
    return len(f"{value:.6e}".partition("e")[0].rstrip("0"))


def _line(key_and_value: tuple[str, Any]) -> str:
    key, value = key_and_value
    if isinstance(value, bool):
        return f"{key} = {str(value).lower()}"
    return f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value:.10g}"
