"""A job of so many turns. The spindle's own steps, or the encoder's counts, say how far it has got."""

from typing import Any

from camless_fw.control.camming import Camming
from camless_fw.control.drive import Drive
from camless_fw.control.run import count_to
from camless_fw.kernel.state import MASTER
from camless_fw.layout import LAP, M_CYCLES_LEFT, MILLION
from camless_fw.numbers import decimal, millionths, rounded
from camless_fw.refusal import Refusal


def milliturns(word: str) -> int:
    count = rounded(millionths(word, "the turns"), 1000)
    if not 0 < count <= 1000 * MILLION:
        raise Refusal("value", "the turns are from 0.001 to %d" % MILLION)
    return count


class Turns:
    def __init__(self, drive: Drive, camming: Camming, milliturns: int) -> None:
        if not drive.shaft:
            raise Refusal(
                "master", 'this rig counts no turns; give it an encoder, or an axis with role = "spindle"'
            )
        self._drive = drive
        self._camming = camming
        self.milliturns = milliturns
        self.way = 0  # until it has begun
        self.is_done = False
        self.deferred: dict = {}  # the axes that got a table in this pause, and whether each had no track
        self._furthest = 0  # in counts, that it has been wound its way
        self._ran_at: Any = None  # the spindle's speed, and the gear and the typed speed that made it

    def left(self) -> int:
        """In thousandths of a turn. This allocates nothing."""
        if self.is_done or not self.way:
            return 0 if self.is_done else self.milliturns
        shaft = self._drive.shaft
        turned, per_turn = self.way * shaft.turned() * shaft.per_turn[1], shaft.per_turn[0]
        return max(
            0,
            self.milliturns
            - turned // per_turn * 1000
            - (turned % per_turn * 1000 + per_turn // 2) // per_turn,
        )

    def prepare(self) -> int:
        """Refuse a run that could not do the job. Returns its cycles, rounded up."""
        camming, shaft = self._camming, self._drive.shaft
        if self.way and not self._drive.encoder:
            self._keep_speed()
            if camming.speed() * self.way < 0:
                raise Refusal(
                    "value", "the job turns the other way; change the speed's sign, or jog to unwind"
                )
        for cam in camming.cams if not self.way else ():
            most = cam.chosen.most_milliturns() if cam.kind else None
            if most is not None and self.milliturns > most:
                words = "the taper of %s closes the package; the most is %s turns"
                raise Refusal("value", words % (cam.chosen.table.name, decimal(most // 1000, 0)))
        if [cam for cam in camming.cams if cam.pending and cam.pending.turns != cam.fit.turns]:
            camming.open_tracks(False).hold_gear()
        cycles = -(-self.left() * shaft.turns[1] // (1000 * shaft.turns[0]))
        if cycles > LAP:
            raise Refusal("value", "that is more than %d cycles; wind fewer turns" % LAP)
        return cycles

    def defers(self, cam: "Any", table: "Any") -> bool:
        """At rest. True if that table has been left to wait for the next low tip."""
        if not (self.left() and table.turns and cam.fit and cam.fit.table.turns):
            return False
        from camless_fw.job.deferring import defer

        return defer(self._camming, cam, table)

    def begin(self) -> None:
        """Of each run. The first begins a package."""
        camming = self._camming
        camming.holds_gear, camming.job = True, self
        self.deferred.clear()
        if not self.way:
            self._drive.shaft.begin()
            self.way = -1 if camming.pace < 0 else 1
            for cam in camming.cams:
                if cam.kind and (cam.chosen.table.shape or cam.taper_now()):
                    cam.install(cam.pending, None, 0)
                    cam.place_at_start(0)

    def count_from(self, angle: int) -> None:
        shaft = self._drive.shaft
        parts = 1000 * shaft.per_turn[1]
        count_to(
            shaft.angle_at(shaft.began * parts + self.way * self.milliturns * shaft.per_turn[0], parts),
            angle,
            self.way,
        )

    def poll(self) -> None:
        """A shaft may wind either way. The job's is that in which it has gone furthest."""
        drive = self._drive
        if drive.encoder and MASTER[M_CYCLES_LEFT]:
            if -drive.encoder.turned() * self.way > self._furthest:
                self.way = -self.way
                self.count_from(drive.master.angle())
            self.note_progress()

    def note_progress(self) -> None:
        self._furthest = max(self._furthest, self._drive.shaft.turned() * self.way)

    def end(self, is_counted_out: bool) -> None:
        camming, spindle = self._camming, self._drive.spindle
        self.is_done = self.is_done or is_counted_out
        for cam in camming.cams if is_counted_out else ():
            if cam.kind:
                cam.is_wound = True
        if spindle and camming.holds_gear:
            self._ran_at = spindle.spindle_speed(camming.speed()), spindle.turns, camming.typed_speed
        camming.holds_gear = bool(spindle)

    def _keep_speed(self) -> None:
        """A pitch that was changed in a pause must not change the spindle's speed."""
        camming = self._camming
        if self._ran_at and camming.knob_speed is None and not camming.speed_is_spindles:
            speed, turns, typed_speed = self._ran_at
            if turns != self._drive.spindle.turns and typed_speed == camming.typed_speed:
                camming.typed_speed, camming.speed_is_spindles = speed, True
