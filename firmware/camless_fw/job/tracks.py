"""Which axes have a track, and the changes that begin or alter one. Each is checked whole first."""

from typing import Any

from uctypes import addressof

from camless_fw.console.output import Output
from camless_fw.control.cam import Cam
from camless_fw.control.camming import Camming
from camless_fw.kernel.state import MASTER
from camless_fw.kernel.track_layout import (
    P_MARK_WINDOW,
    P_PIECE,
    PASSES,
    PIECES,
    T_MARK_PITCH,
    T_PLAN,
)
from camless_fw.layout import M_ANGLE, M_CYCLES_LEFT, M_SHOWN, M_SWITCH_ANGLE, M_TRACK, MILLION
from camless_fw.numbers import millionths
from camless_fw.ports import port
from camless_fw.refusal import Refusal
from camless_fw.table import Table
from camless_fw.unload import collect_before


def _load_leads() -> "Any":
    from camless_fw.kernel.leads import shown_ahead

    return shown_ahead


class Tracks:
    def __init__(self, camming: Camming, config: dict, shaft: "Any") -> None:
        self._camming = camming
        self._config = config
        self._shaft = shaft
        self.cams: list = []

    def load_traverse(self) -> None:
        """At rest, on a chip that cannot import in motion."""
        __import__("camless_fw.job.traverse")

    def use(self, cam: "Any", table: Table, running: bool) -> bool:
        """False for a table that is to be a plain cam."""
        if table.is_cutter or (running and cam.kind == PIECES):
            self._use_cutter(cam, table, running, None)
        elif table.turns and (table.shape or self._needs_track(cam, table, running)):
            self._use_traverse(cam, table, running, cam.chosen.edges_nm if cam.kind == PASSES else None)
        elif running and cam.kind:
            raise Refusal("busy", "only a traverse can take over from this one in motion; stop first")
        elif [other for other in self._others(cam) if other.kind == PASSES]:
            raise Refusal("cam", "another axis has edges of its own, so this cam could not keep in step")
        else:
            return False
        return True

    def use_at_tip(self, cam: "Any", table: Table) -> None:
        """At rest, as in a run: that traverse takes over at the next low tip."""
        self._retrack(cam, table, cam.chosen.edges_nm if cam.kind else None, False)

    def restore(self, cam: Cam, table: Table, saved: dict) -> None:
        """A table with its saved edges or length, without which it might not fit."""
        if table.is_cutter:
            self._use_cutter(cam, table, False, saved.get("length_nm"))
        elif table.turns:
            self._use_traverse(cam, table, False, tuple(saved.get("edges_nm", ())) or None)
        else:
            self._camming.use(cam, table, False)

    def type_edges(self, cam: Cam, low: str, rest: tuple, running: bool, in_job: bool) -> str:
        """`rest` are the console's words after the first. `in_job` is whether turns are left to wind."""
        if len(rest) > 1 if low == "none" else not rest:
            raise Refusal("usage", "write: edges LOW HIGH [AXIS], or edges none [AXIS]")
        self._set_edges(
            cam,
            None if low == "none" else (millionths(low, "an edge"), millionths(rest[0], "an edge")),
            running,
            in_job,
        )
        cam = self._camming.slots[cam.axis.number]
        return "edges=%s axis=%s" % (cam.chosen.text if cam.kind else "none", cam.axis.name)

    def _set_edges(self, cam: "Any", edges_nm: "Any", running: bool, in_job: bool) -> None:
        """None gives each table its own again."""
        if not cam.chosen.table.turns:
            raise Refusal("cam", "axis %s is to change to a table that is no traverse" % cam.axis.name)
        if edges_nm is None and not (running or in_job or cam.chosen.table.shape):
            self._camming.use_plain(cam, cam.chosen.table, False)
        elif edges_nm is not None or cam.kind:
            self._retrack(cam, None, edges_nm, running)

    def set_length(self, length_nm: "int | None", running: bool) -> None:
        from camless_fw.job.cutter_fit import CutterFit

        camming = self._camming
        cam = camming.cutter
        fit = CutterFit(cam.fit.table, cam, self._config, length_nm)
        if running:
            fit.check_others(self._others(cam), camming.fastest())
        window, pitch = cam.track[P_MARK_WINDOW], cam.track[T_MARK_PITCH if running else P_PIECE]
        has_other_marks = window and abs(fit.plan[P_PIECE - T_PLAN] - pitch) > window
        if running and has_other_marks:
            raise Refusal("busy", "the marks are not that far apart, and the cuts follow them; stop first")
        while not camming.change([(cam, fit, None) if has_other_marks else (cam, None, fit)], running):
            pass
        if has_other_marks:
            cam.forget_marks()

    def check_trim(self, cams: list, scale_ppm: "int | None", phase: int) -> None:
        for cam in cams:
            if cam.kind and scale_ppm not in (None, cam.scale_ppm):
                raise Refusal("cam", "this cam cannot be scaled; type length or edges, or at rest edges none")
            if cam.kind == PIECES and phase:
                raise Refusal("cam", "a cutter has no phase; change its length for one piece instead")

    def hold_gear(self) -> None:
        """At rest: no pending table is to change the master's gear."""
        for cam in self._camming.cams:
            if cam.pending and cam.pending.turns != cam.fit.turns:
                if not (cam.fit.table.turns and cam.chosen.table.turns):
                    raise Refusal("gear", "a change of gear is pending; type zero @master to take it now")
                self.set_up(cam)

    def set_up(self, cam: "Any") -> None:
        """Make a plain traverse a track."""
        if not cam.kind:
            self._retrack(cam, None, None, False)

    def catch_up(self) -> None:
        for cam in self.cams:
            cam.catch_up()

    def note_cams(self) -> None:
        """After the axes' cams have changed."""
        camming, old = self._camming, self._camming.cutter
        self.cams = [cam for cam in camming.cams if cam.kind]
        camming.cutter = self.cams[0] if self.cams and self.cams[0].kind == PIECES else None
        if old and old is not camming.cutter and old.has_run and not old.has_marks:
            camming.job_is_lost, MASTER[M_CYCLES_LEFT] = True, 0  # the piece under way went with its table
        MASTER[M_TRACK] = addressof(self.cams[0].track) if self.cams else 0
        MASTER[M_SWITCH_ANGLE] = M_SHOWN if self.cams else M_ANGLE
        if self._config["switches"]:
            from camless_fw.kernel import switches

            switches.shown_ahead = None if not camming.cutter else switches.shown_ahead or _load_leads()

    def write_status(self, output: Output) -> None:
        cutter = self._camming.cutter
        if cutter:
            output.text(" length=")
            output.text(cutter.chosen.text)
        for cam in self._camming.slots if self.cams and not cutter else ():
            output.text("," if cam.axis.number else " edges=")
            output.text(cam.chosen.text if cam.kind else "none")

    def _others(self, cam: Cam) -> list:
        return [other for other in self._camming.cams if other is not cam and other.fit.table.data]

    def _needs_track(self, cam: "Any", table: Table, running: bool) -> bool:
        if [other for other in self.cams if other.kind == PASSES]:
            return True
        return running and self._camming.holds_gear and bool(cam.fit) and table.turns != cam.fit.turns

    def _use_traverse(self, cam: "Any", table: Table, running: bool, edges_nm: "Any") -> None:
        if running:
            if not (cam.fit and cam.fit.table.turns):
                raise Refusal("busy", "axis %s is not following a traverse; stop first" % cam.axis.name)
            return self._retrack(cam, table, edges_nm, True)
        collect_before("camless_fw.job.traverse")
        from camless_fw.job.traverse import Traverse, TraverseFit

        others = self._check_others(cam)
        turns = self._shaft and (self._shaft.turns if others else table.turns)
        track = Traverse(cam, TraverseFit(table, cam, turns, edges_nm, None))
        where = cam.hand_over(track.fit) if cam.kind == PASSES else None
        self._put_in_force(cam, track)
        if where:
            track.place(where, False)

    def _use_cutter(self, cam: "Any", table: Table, running: bool, length_nm: "int | None") -> None:
        if running:
            raise Refusal("busy", "a cutter's table cannot change in motion; type length, or stop first")
        collect_before("camless_fw.job.cutter")
        from camless_fw.job.cutter import Cutter
        from camless_fw.job.cutter_fit import CutterFit

        if [other for other in self._others(cam) if other.fit.turns]:
            raise Refusal("gear", "a cutter sets the master's cycle, and so does another axis's table")
        if cam.scale_ppm != MILLION or cam.phase:
            raise Refusal("cam", "a cutter keeps in step with the line; type scale 1 and phase 0 first")
        if cam.kind == PIECES and (table.name, table.crc) == (cam.fit.table.name, cam.fit.table.crc):
            return self.set_length(length_nm, False)  # the piece under way keeps its place
        self._put_in_force(cam, Cutter(cam, CutterFit(table, cam, self._config, length_nm)))

    def _put_in_force(self, cam: Cam, track: "Any") -> None:
        """At rest."""
        camming = self._camming
        camming.check([(cam, track.fit, None)], False)
        track.place_at_master()
        cam.let_go()
        camming.slots[cam.axis.number] = track
        camming.settle()
        track.place_at_master()
        track.attach()

    def _check_others(self, cam: Cam) -> list:
        """Returns them, if all can have a cycle of their own."""
        others = self._others(cam)
        for other in others:
            if not other.chosen.table.turns or other.kind == PIECES or other.fit.turns != other.chosen.turns:
                words = "axis %s keeps the master's cycle, and this would not; type use none %s"
                raise Refusal("cam", words % (other.axis.name, other.axis.name))
        return others

    def _retrack(self, cam: Cam, table: "Table | None", edges_nm: "Any", running: bool) -> None:
        """Go on from the same place, with these edges, and `table` as the next."""
        while not self._try_retrack(self._camming.slots[cam.axis.number], table, edges_nm, running):
            pass

    def _try_retrack(self, cam: "Any", table: "Table | None", edges_nm: "Any", running: bool) -> bool:
        """False as for `change`. The axis may then have another Cam."""
        collect_before("camless_fw.job.traverse")
        from camless_fw.job.traverse import Traverse, TraverseFit

        camming = self._camming
        port.make_room(3000)
        self._check_others(cam)
        turns, table = self._shaft and self._shaft.turns, table or cam.chosen.table
        now = cam.fit
        if not cam.kind or edges_nm != now.edges_nm:
            now = TraverseFit(now.table, cam, turns, edges_nm, now.shift if cam.kind else None)
        pending = now if table is now.table else TraverseFit(table, cam, turns, edges_nm, now.shift)
        if cam.kind:
            for fit in (now, pending):
                fit.check_taper(cam.taper_now())
        else:
            camming.check([(cam, now, pending)], running)
            track = Traverse(
                cam, now if edges_nm is None else TraverseFit(now.table, cam, turns, None, now.shift)
            )
            if not cam.install(None, None, camming.fastest()):
                camming.poll()
                return False
            track.place_at_master()
            track.attach()
            camming.slots[cam.axis.number] = cam = track
            camming.settle()
        return camming.change([(cam, now, pending)], running)
