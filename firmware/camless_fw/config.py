"""The stored rig and settings, checked before anything acts on them.

The host has already turned the rig into the kernel's integers (camless/board/config.py).
"""

import json
from typing import Any

from micropython import const

from camless_fw import store
from camless_fw.layout import CYCLE, LAP, MAX_AXES, MAX_SWITCHES, MILLION, STEP, STEP_BITS, TOP_MRPM
from camless_fw.ports import port
from camless_fw.refusal import Refusal

_MOST = const((1 << 30) - 1)


def _fits(value: "Any", shape: "Any") -> bool:
    """A shape is a type, (low, high), [shape, fewest, most], or a dict of shapes.

    A `high` of None is unbounded. (low, high, None), and a dict with the key None, also allow null.
    """
    if isinstance(shape, type):
        return isinstance(value, shape)
    if isinstance(shape, tuple):
        if type(value) is int:
            return shape[0] <= value and (shape[1] is None or value <= shape[1])
        return value is None and len(shape) == 3
    if isinstance(shape, list):
        if not isinstance(value, list) or not shape[1] <= len(value) <= shape[2]:
            return False
        parts = [(item, shape[0]) for item in value]
    elif isinstance(value, dict):
        parts = [(value.get(key, ()), shape[key]) for key in shape if key]
    else:
        return value is None and None in shape
    for part, its_shape in parts:  # all() would treble the depth, and the C stack is small
        if not _fits(part, its_shape):
            return False
    return True


def _record(**shapes: "Any") -> dict:
    return shapes


def _or_null(**shapes: "Any") -> dict:
    return {None: None} | shapes


def _wire(**more: "Any") -> dict:
    return _or_null(pin=(0, 63), active=(0, 1), **more)


def _is_rig(rig: dict) -> bool:
    size, positive = (0, _MOST), (1, _MOST)
    pin, pin_or_null = (0, 63), (0, 63, None)
    fraction, wire, wait = [(1, None), 2, 2], _wire(), (0, MILLION)
    end, width_ns = (-LAP << STEP_BITS, LAP << STEP_BITS, None), (0, 3 * MILLION)
    axis = _record(
        name=str,
        steps_per_unit=fraction,
        speed=positive,
        speed_limit=str,
        jog_speed=positive,
        accel=(1, 150 * STEP),
        accel_q40=(1, None),
        start_stop=(0, 150 * STEP),
        max_lag=size,
        turning_steps=size,
        low=end,
        high=end,
        invert=(0, 1),
        enable=wire,
        enable_ms=wait,
        limit_min=wire,
        limit_max=wire,
        fault=wire,
        home=_wire(
            way=(-1, 1),
            position=(-LAP, LAP),
            speed=positive,
            slow_speed=positive,
            backoff=(1, LAP),
            timeout_ms=wait,
        ),
        servo=_or_null(pin=pin, frame_hz=(50, 333), center_ns=width_ns, min_ns=width_ns, max_ns=width_ns),
    )
    stepper = _record(step_pin=pin_or_null, dir_pin=pin_or_null, pulse_ns=(1, 40_000), dir_ns=(0, 100_000))
    shape = _record(
        platform=str,
        ramp_accel=(1, 10 * MILLION),
        encoder=_or_null(
            a_pin=pin,
            b_pin=pin,
            index_pin=pin_or_null,
            counts_per_turn=(4, 1 << 20),
            turns_per_cycle=fraction,
            smoothing_ticks=(0, 1000),
        ),
        axes=[axis, 1, MAX_AXES],
        switches=[_record(pin=pin, active=(0, 1), on=size, width=(0, CYCLE), lead_us=wait), 0, MAX_SWITCHES],
        estop=wire,
        trigger=_wire(debounce_ticks=positive),
        panel=_record(button=wire, led=wire, knob=_wire(mrpm=[(-TOP_MRPM, TOP_MRPM), 2, 2])),
        power_up=_record(home=bool, start=bool),
        host_timeout_ms=wait,
    )
    return _fits(rig, shape) and all(axis["servo"] or _fits(axis, stepper) for axis in rig["axes"])


def _loads(text: "bytes | bytearray") -> "Any":
    try:
        return json.loads(bytes(text))
    except ValueError:
        return None


def parse(data: "bytes | bytearray") -> dict:
    store.verify(store.RIG, data)
    start = store.HEADER_BYTES + 4
    length = int.from_bytes(data[store.HEADER_BYTES : start], "little")
    rig = _loads(data[start : start + min(length, len(data))])
    if not _is_rig(rig):
        raise store.damaged(store.RIG)
    if rig["platform"] != port.PLATFORM:
        words = "the rig is for another chip, and this is an %s; change its board key"
        raise Refusal("rig", words % port.PLATFORM)
    return rig


def check_settings(data: bytearray) -> None:
    settings = _loads(data[store.HEADER_BYTES :])
    axis = _record(scale_ppm=(0, 100 * MILLION), phase_udeg=(-360 * MILLION, 360 * MILLION))
    if not _fits(settings, _record(mrpm=(-TOP_MRPM, TOP_MRPM, None), axes=dict)) or not all(
        _fits(saved, axis) and (saved.get("table", 0) is None or _fits(saved, {"table": str}))
        for saved in settings["axes"].values()
    ):
        raise store.damaged(store.SETTINGS)


def for_probe(config: dict, number: int) -> dict:
    """One stepper on the timer, with its driver held off and its pulses counted."""
    axis = dict(config["axes"][number], low=None, high=None, home=None)
    return dict(
        config,
        axes=[axis],
        encoder=None,
        trigger=None,
        panel={},
        power_up={},
        switches=[],
        probe=True,
    )
