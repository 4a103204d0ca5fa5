"""The rigs that the model is tried on, and its cams as the board is given them."""

from dataclasses import replace
from functools import cache

from camless.board.upload import tables_for
from camless.mechanisms.cam import Cam
from camless.motion.curves import cycle_of
from camless.motion.laws import rise
from camless.motion.motion import Motion
from model.cams import TABLES
from support.boards import MODELS, make_rig

A_PIN, B_PIN, INDEX_PIN, ESTOP_PIN, TRIGGER_PIN, KNOB_PIN, BUTTON_PIN = 13, 14, 15, 16, 17, 26, 27
PINS = {
    "sim": {"home": 20, "limit": 21, "uart": (0, 1), "feedback": (8, 9)},
    "esp32-rmt": {"home": 32, "limit": 33, "uart": (4, 5), "feedback": (2, 12)},
    "esp32-i2s": {"home": 32, "limit": 33, "uart": (4, 5), "feedback": (2, 12)},
}
COUNTS_PER_TURN, INDEX_COUNT, HOME_MM, KNOB_RPM = 2000, 3, -3.0, 250
WIDE_INDEX_COUNTS = 60

_STEPPER = {"steps_per_unit": 40, "max_speed": 200, "max_accel": 10_000, "jog_speed": 100, "enable_ms": 30}
_SERVO = {
    "motor": "servo",
    "us_per_unit": 20,
    "frame_hz": 200,
    "max_speed": 400,
    "max_accel": 20_000,
    "jog_speed": 200,
}
_TRAVEL = {"min_position": -8, "max_position": 30}
_FIRST_AXES = {
    "plain": {},
    "slow": {"jog_speed": 12, "enable_ms": 150},
    "limited": _TRAVEL,
    "homing": _TRAVEL | {"home_backoff": 0.4, "home_speed": 60, "home_slow_speed": 5},
    "rotary": {"modulo": 18},
    "slack": {"backlash": 0.25},
    "watched": {"driver": "tmc2209", "enable_ms": 100, "tmc": {"current_a": 0.8, "microsteps": 8}},
}
_NEWER = ("rotary", "slack", "watched", "remember", "wide index")


def rig_choices(pick, released):
    """With `released`, only what the first release had."""

    def one_of(*choices):
        return pick(*(one for one in choices if not (released and one in _NEWER)))

    return {
        "target": one_of("sim", "sim", "sim", *MODELS),
        "master": one_of("timer", "encoder", one_of("index", "wide index"), "timer"),
        "first": one_of(*_FIRST_AXES),
        "second": one_of(None, "stepper", None, "servo"),
        "trigger": one_of(False, False, True),
        "knob": one_of(False, False, True),
        "power_up": one_of(None, "remember", None, "start"),
    }


def rig_keys(choices):
    """As in a rig file, less the pins of the axes' drivers."""
    pins, kind = PINS[choices["target"]], choices["master"]
    first = _STEPPER | _FIRST_AXES[choices["first"]] | {"name": "x", "limit_max_pin": pins["limit"]}
    if choices["first"] == "homing":
        first["home_pin"] = pins["home"]
    second = {"stepper": _STEPPER, "servo": _SERVO | {"min_position": -24, "max_position": 24}}.get(
        choices["second"]
    )
    master = {"source": "encoder", "a_pin": A_PIN, "b_pin": B_PIN, "counts_per_turn": COUNTS_PER_TURN}
    keys = {
        "axis": [first] + ([second | {"name": "y"}] if second else []),
        "master": {
            "timer": {"accel_rpm_s": 1200},
            "encoder": master,
            "index": master | {"index_pin": INDEX_PIN},
            "wide index": master | {"index_pin": INDEX_PIN},
        }[kind],
        "estop": {"pin": ESTOP_PIN},
        "panel": {"button_pin": BUTTON_PIN},
        "power_up": {choices["power_up"]: True} if choices["power_up"] else {},
    }
    if choices["first"] == "watched":
        first["feedback"] = dict(zip(("a_pin", "b_pin"), pins["feedback"], strict=True), counts_per_unit=25)
        keys["tmc_uart"] = dict(zip(("tx_pin", "rx_pin"), pins["uart"], strict=True))
    if choices["knob"] and kind == "timer":
        keys["panel"] |= {"knob_pin": KNOB_PIN, "knob_max_rpm": KNOB_RPM}
    return keys | ({"trigger": {"pin": TRIGGER_PIN}} if choices["trigger"] else {})


def rig_of(target, keys):
    return make_rig(target, *keys["axis"], **{key: value for key, value in keys.items() if key != "axis"})


@cache
def stored_tables():
    cams = []
    for table in TABLES.values():
        pieces = []
        for (start, at), (end, to) in table.spans:
            pieces += rise(table.law, 360 * start, 360 * (end - start), at, to)
        motion = Motion("mm", cycle_of(pieces), table.stops[-1][1] - table.stops[0][1])
        cams.append(replace(Cam(table.name, "segments", motion), turns_per_cycle=table.turns, rpm=table.rpm))
    return [tables_for([cam], make_rig())[0] for cam in cams]
