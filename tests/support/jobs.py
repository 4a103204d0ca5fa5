"""Winders and cutting lines, and what their pins show."""

import math
from dataclasses import replace

import numpy as np

from support.boards import make_rig, say
from support.cam_keys import make_cam
from support.machine import Spindle, encoder, steps

STEPS_PER_TURN, GUIDE_STEPS_PER_MM = 400, 80
MARK_PIN, VALVE_PIN, BUTTON_PIN = 15, 16, 17
WHEEL_MM, WHEEL_COUNTS = 200, 8000
COUNT_MM = WHEEL_MM / WHEEL_COUNTS
KNIFE_STEPS, KNIFE_MM = 3200, math.pi * 76.2

SPINDLE = {"role": "spindle", "steps_per_unit": "400/360", "max_speed": 20_000, "max_accel": 40_000}


def coil(name="coil", **keys):
    """Parabolic edge turns have a closed form: each is r·t²/2f high, and takes 2·r·t/f of the way round."""
    usual = {"length_mm": 10, "radius_mm": 10, "pitch_mm": 0.5, "friction": 0.01, "reversal": "parabola"}
    return replace(make_cam("traverse", **usual | keys), name=name)


def pass_turns(width_mm, pitch_mm=0.5):
    """From tip to tip of `coil`: the width at the pitch, and half of each half turn on top."""
    slope = pitch_mm / (2 * math.pi * 10)
    return width_mm / pitch_mm + 10 * slope / 0.01 / (2 * math.pi * 10)


def winder(target="sim", guide=None, **sections):
    """Axis x is the guide, and y the spindle."""
    return make_rig(target, guide or {}, SPINDLE, **sections)


def finish(board, timeout_s=60):
    status = board.wait_for(lambda status: status.at_rest, timeout_s, poll_s=0.2)
    assert status.state == "idle", list(board.notices)
    return status


def press(board):
    board.sleep(0.15)
    board.bench.drive(BUTTON_PIN, False)
    board.bench.drive(BUTTON_PIN, True, 0.1)
    board.sleep(0.3)


def tips(track, after_s=0.0):
    """The times of the guide's reversals, and its positions there in mm."""
    turning = np.flatnonzero(np.diff(track.directions))
    turning = turning[track.times_s[turning] > after_s]
    return (track.times_s[turning] + track.times_s[turning + 1]) / 2, track.positions[
        turning
    ] / GUIDE_STEPS_PER_MM


def spindle_turns(board, rig):
    """The bench's seconds -> the driven spindle's turns."""
    track = steps(board, rig, 1)
    return lambda times_s: (
        np.interp(times_s, track.times_s, track.positions - track.directions / 2) / STEPS_PER_TURN
    )


def pitch_between(guide, turns_at, from_s, to_s):
    """In mm a turn, over the middle of that pass."""
    first, last = np.searchsorted(guide.times_s, (from_s, to_s))
    middle = slice(first + (last - first) // 5, last - (last - first) // 5)
    return (
        abs(np.polyfit(turns_at(guide.times_s[middle]), guide.positions[middle], 1)[0]) / GUIDE_STEPS_PER_MM
    )


def saw(**keys):
    return replace(make_cam("flying-saw", **{"length_mm": 180, "sync_mm": 60} | keys), name="cutter")


def knife(**keys):
    keys = {"length_mm": 150, "diameter_mm": 76.2, "sync_deg": 20} | keys
    return replace(make_cam("rotary-knife", **keys), name="cutter")


def line_rig(target, kind, *more_axes, axis=None, wheel=None, **sections):
    usual = {
        "steps_per_unit": 20,
        "max_speed": 4000,
        "max_accel": 200_000,
        "min_position": -1,
        "max_position": 100,
    }
    if kind == "knife":
        usual = {"steps_per_unit": "3200/360", "max_speed": 9000, "max_accel": 900_000}
    master = encoder(WHEEL_COUNTS, mm_per_turn=WHEEL_MM, **wheel or {})
    return make_rig(target, usual | (axis or {}), *more_axes, master=master, **sections)


def first_cut_mm(kind, length_mm):
    """From `zero @master`, which puts `saw` 158.124 mm into a piece and a knife in a cut."""
    return length_mm - 158.124 * (kind == "saw")


def valved_rig(target, kind, jog_speed=3000, **sections):
    """It remembers. A saw's valve opens 8 mm after the carriage has come into step."""
    valves = [{"pin": VALVE_PIN, "on_deg": 60, "off_deg": 150}] * (kind == "saw")
    axis = {"jog_speed": jog_speed}
    return line_rig(target, kind, axis=axis, switch=valves, power_up={"remember": True}, **sections)


class Line(Spindle):
    """The material under a measuring wheel, and the cuts that the pins make in it."""

    def __init__(self, board, rig, kind):
        super().__init__(board, rig)
        self.kind = kind
        self.step_mm = KNIFE_MM / KNIFE_STEPS if kind == "knife" else 1 / float(rig.axis[0].steps_per_unit)

    def speed(self, mm_s, seconds):
        return self.ramp(mm_s * 60 / WHEEL_MM, seconds)

    def mm(self, times_s):
        return self.counts(times_s) * COUNT_MM

    def time_at(self, mm):
        """From now on, while the line only goes forwards."""
        times_s = self._board.seconds + np.linspace(0, 60, 120_001)
        return np.interp(mm, self.mm(times_s), times_s)

    def print_marks(self, marks_mm, active=True):
        """Each passes the sensor when the line has gone so far."""
        for time_s in self.time_at(np.asarray(marks_mm)):
            self._board.bench.drive(MARK_PIN, active, time_s - self._board.seconds)
            self._board.bench.drive(MARK_PIN, not active, time_s - self._board.seconds + 0.001)

    def shift(self, mm):
        """From rest to rest."""
        return self.move(round(mm / COUNT_MM), 0.2 + abs(mm) / 600).wait(0.25)

    def places_cut(self, after_s=0.0):
        """On a `valved_rig`, each once and in order. A knife that leaves a cut makes none."""
        if self.kind == "saw":
            times_s = np.asarray(self._board.bench.trace(VALVE_PIN).rises_s)
            places_mm = self.mm(times_s) - steps(self._board, self._rig).at(times_s) * self.step_mm
        else:
            times_s, places_mm = self.cuts()
            times_s = np.where(places_mm > self.mm(after_s) + 1, times_s, -1)
        places_mm = np.sort(places_mm[times_s > after_s])
        return places_mm[np.diff(places_mm, prepend=-np.inf) > 1]

    def run_for(self, mm):
        end_mm = float(self.mm(self._board.seconds)) + mm
        while self.mm(self._board.seconds) < end_mm:
            self._board.sleep(0.02)

    def cuts(self, at_mm=45):
        """Their times, and their places on the line. A saw's is taken as its carriage passes `at_mm`."""
        track = steps(self._board, self._rig)
        at = (
            track.positions % KNIFE_STEPS == 1
            if self.kind == "knife"
            else track.positions == round(at_mm / self.step_mm) + 1
        )
        times_s = track.times_s[at & (track.directions > 0)]
        return times_s, self.mm(times_s) - self.step_mm / 2


def cutting(bench_board, rig, kind, *lines, cam=None, **more):
    board = bench_board(rig, cam or {"saw": saw, "knife": knife}[kind](), **more)
    line = Line(board, rig, kind)
    say(board, "use cutter", *lines)
    board.wait_for(lambda status: status.state != "engaging", poll_s=0.01)
    return board, line
