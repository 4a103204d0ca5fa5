"""The stored rig, settings and positions, checked before anything acts on them.

The host has already turned the rig into the kernel's integers (camless/payload/config.py).
"""

import json
from typing import Any

from micropython import const

from camless_fw import store
from camless_fw.layout import CYCLE, LAP, LOST, MAX_AXES, MAX_SWITCHES, MILLION, STEP, STEP_BITS, TOP_MRPM
from camless_fw.ports import port
from camless_fw.refusal import Refusal

_MOST = const((1 << 30) - 1)
# Keys that a rig stored by an earlier version lacks.
_ADDED: dict = {"ramp_q20": 0, "unit": "", "modulo": [0, 1], "backlash": 0, "remember": False}
_ADDED |= {"spindle": None, "signals": "quadrature", "mm_per_turn": [], "marks": None}
_ADDED |= {"of_spindle": False, "usual_job": None, "edges_nm": [], "length_nm": 0, "turned": [], "job": None}
_ADDED |= {"tmc": None, "tmc_uart": None, "feedback": None, "most_drift": 0, "delay_us": 0, "idle_pins": []}
_ADDED |= {"angle_trust": 0, "index": [], "outgoing": [], "batch": None, "room": None}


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
        for key in shape:
            if key in _ADDED:
                value.setdefault(key, _ADDED[key])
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
        unit=str,
        modulo=[(0, None), 2, 2],
        backlash=(0, MILLION),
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
            most_drift=(0, LAP),
            delay_us=(0, 10_000),
        ),
        tmc=_or_null(
            address=(0, 3),
            microsteps=(1, 256),
            slow_speed=size,
            registers=[size, 2, 32],
            homing=[size, 0, 32],
        ),
        feedback=_or_null(
            a_pin=pin, b_pin=pin, counters=[(0, 7), 1, 2], steps_per_count=[positive, 2, 2], most=(1, LAP)
        ),
        servo=_or_null(pin=pin, frame_hz=(50, 333), center_ns=width_ns, min_ns=width_ns, max_ns=width_ns),
    )
    stepper = _record(step_pin=pin_or_null, dir_pin=pin_or_null, pulse_ns=(1, 40_000), dir_ns=(0, 100_000))
    shape = _record(
        platform=str,
        ramp_accel=(1, 10 * MILLION),
        ramp_q20=(0, 10 * MILLION << STEP_BITS),
        encoder=_or_null(
            a_pin=pin,
            b_pin=pin_or_null,
            index_pin=pin_or_null,
            counts_per_turn=(1, 1 << 20),
            signals=str,
            mm_per_turn=[(1, None), 0, 2],
            marks=_wire(offset_um=size, window_um=size, most_missed=(0, 1000)),
            turns_per_cycle=fraction,
            smoothing_ticks=(0, 1000),
        ),
        spindle=_or_null(axis=(0, MAX_AXES - 1), turns_per_cycle=fraction),
        axes=[axis, 1, MAX_AXES],
        switches=[_record(pin=pin, active=(0, 1), on=size, width=(0, CYCLE), lead_us=wait), 0, MAX_SWITCHES],
        estop=wire,
        trigger=_wire(debounce_ticks=positive),
        panel=_record(button=wire, led=wire, knob=_wire(mrpm=[(-TOP_MRPM, TOP_MRPM), 2, 2])),
        power_up=_record(home=bool, start=bool, remember=bool),
        host_timeout_ms=wait,
        tmc_uart=_or_null(number=(0, 2), tx_pin=pin, rx_pin=pin),
        idle_pins=[[pin, 2, 2], 0, 64],
    )
    return _fits(rig, shape) and all(
        axis["modulo"][1] and (axis["servo"] or _fits(axis, stepper)) for axis in rig["axes"]
    )


def _loads(text: "Any") -> "Any":
    try:
        return json.loads(text)
    except ValueError:
        return None


def parse(data: "bytes | bytearray") -> dict:
    store.verify(store.RIG, data)
    start = store.HEADER_BYTES + 4
    length = int.from_bytes(data[store.HEADER_BYTES : start], "little")
    rig = _loads(memoryview(data)[start : start + min(length, len(data))])  # a copy may find no gap
    if not _is_rig(rig):
        raise store.damaged(store.RIG)
    if rig["platform"] != port.PLATFORM:
        words = "the rig is for another chip, and this is an %s; change its board key"
        raise Refusal("rig", words % port.PLATFORM)
    return rig


def _is_settings(settings: "Any") -> bool:
    far = _MOST * MILLION
    axis = _record(scale_ppm=(0, 100 * MILLION), phase_udeg=(-360 * MILLION, 360 * MILLION))
    axis |= _record(edges_nm=[(-far, far), 0, 2], length_nm=(0, far))
    job = _or_null(counts=str, count=(1, _MOST))
    shape = _record(mrpm=(-TOP_MRPM, TOP_MRPM, None), of_spindle=bool, usual_job=job, axes=dict)
    return _fits(settings, shape) and all(
        _fits(saved, axis)
        and len(saved["edges_nm"]) != 1
        and (saved.get("table", 0) is None or _fits(saved, {"table": str}))
        for saved in settings["axes"].values()
    )


def parse_settings(data: bytearray) -> dict:
    settings = _loads(data[store.HEADER_BYTES :])
    if not _is_settings(settings):
        raise store.damaged(store.SETTINGS)
    return settings


def parse_positions(payload: bytes) -> "Any":
    """None unless it is a whole snapshot."""
    kept, word, far = _loads(payload), (-_MOST, _MOST), (-_MOST * LAP, _MOST * LAP)
    axis = _record(
        name=str, wiring=list, position=far, origin=(-LAP, LAP), trust=(0, LOST), words=[word, 5, 5]
    )
    job = _or_null(
        milliturns=(1, _MOST), way=(-1, 1), done=bool, guides=[[(-_MOST, _MOST + 1), 0, 6], 0, MAX_AXES]
    )
    job |= _record(outgoing=[_or_null(table=str, crc=str, taper=word), 0, MAX_AXES])
    shape = _record(
        axes=[axis, 1, MAX_AXES], master=list, count=[(-1, _MOST), 4, 4], turned=[far, 0, 3], job=job
    )
    shape |= _record(angle_trust=(0, LOST), index=[(-1 << 20, 1 << 20), 0, 2])
    shape["batch"] = _or_null(piece_nm=(1, far[1]), due=(-_MOST, _MOST, None), begun=bool, endless=bool)
    shape["batch"] |= _record(room=(-_MOST, _MOST, None))
    if not _fits(kept, shape) or kept["index"][:1] not in ([], [1], [-1]):
        return None
    cutter = kept.get("cutter") or ["", 0, 0, 0, 0, 1, 1]
    if not (
        _fits(cutter, list) and _fits(cutter[1:], [word, 6, 6]) and 0 <= cutter[3] < 5 and min(cutter[5:]) > 0
    ):
        return None
    if "settings" in kept and not _is_settings(kept["settings"]):
        return None
    master, angle = kept["master"], (-far[1] * CYCLE, far[1] * CYCLE)
    shapes = (
        (list, far, angle, (1, None), (1, None), bool, bool) if len(master) > 2 else ((1, 0, None), angle)
    )
    whole = len(master) == len(shapes) and all(_fits(*pair) for pair in zip(master, shapes))
    return (
        kept if whole and abs(kept["count"][3]) == 1 and all("home" in one for one in kept["axes"]) else None
    )


def parse_fault(payload: bytes) -> "tuple | None":
    """Its name and its words."""
    if not all(32 <= byte < 127 for byte in payload):
        return None
    name, _, words = payload.decode().partition(" ")
    return (name, words) if name.isalpha() and name != "none" and words else None


def for_probe(config: dict, number: int) -> dict:
    """One stepper on the timer, with its driver held off and its pulses counted."""
    axis = dict(config["axes"][number], low=None, high=None, home=None, unit="", backlash=0, feedback=None)
    if axis["enable"]:
        axis["tmc"] = None
    return dict(
        config,
        axes=[axis],
        encoder=None,
        spindle=None,
        trigger=None,
        panel={},
        power_up=dict(config["power_up"], remember=False),
        ramp_q20=0,
        switches=[],
        probe=True,
    )
