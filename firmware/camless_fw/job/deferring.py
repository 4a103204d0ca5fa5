"""A traverse that is chosen in a paused job waits for the next low tip, as one chosen in a run does.

That serves only `resume`. Any other start finds it in force, as if there had been no job.
"""

from typing import Any, Callable

from camless_fw import table as tables
from camless_fw.control.camming import Camming
from camless_fw.control.fit import Fit
from camless_fw.kernel.track_layout import T_INTO, T_LEG
from camless_fw.layout import CYCLE
from camless_fw.refusal import Refusal


def defer(camming: Camming, cam: "Any", table: tables.Table) -> bool:
    """False, with nothing changed, for a guide that rests on its low tip."""
    camming.poll()
    if not (cam.track[T_LEG] or cam.track[T_INTO] if cam.kind else (camming.angle() + cam.phase) % CYCLE):
        return False
    _wait_for_tip(camming, camming.job, cam, table)
    return True


def _wait_for_tip(camming: Camming, job: "Any", cam: "Any", table: tables.Table) -> None:
    was_plain = not cam.kind
    if cam.kind or table.shape or table.turns != cam.fit.turns:
        camming.open_tracks(False).use_at_tip(cam, table)
    else:
        fit = Fit(table, cam.axis.limits, cam.scale_ppm)
        while not camming.change([(cam, None, fit)], False):
            pass
    job.deferred.setdefault(cam.axis.number, was_plain)


def give_way(camming: Camming, prepare: "Callable[[], None]") -> None:
    """To another run. If `prepare` refuses that, the job can still be resumed as it was."""
    job, camming.job = camming.job, None
    taken = []
    try:
        for number, was_plain in job.deferred.items():
            cam = camming.slots[number]
            if cam.fit and cam.chosen.table.turns:
                table = cam.chosen.table
                taken.append((number, cam.fit.table, table, cam.where(None, True) if cam.kind else []))
                alone = len([other for other in camming.cams if not other.is_spindle]) == 1
                if was_plain and alone and not (table.shape or (cam.kind and cam.chosen.edges_nm)):
                    camming.use_plain(cam, table, False)
                else:
                    camming.use(cam, table, False)
        prepare()
    except Refusal:
        for number, table, _, where in taken:
            _put_back(camming, number, table, where)
        camming.job = job
        for number, _, table, _ in taken:
            _wait_for_tip(camming, job, camming.slots[number], table)
        raise


def _put_back(camming: Camming, number: int, table: tables.Table, where: list) -> None:
    cam = camming.slots[number]
    if cam.kind:
        cam.is_wound = True  # the taper comes from `where`
    camming.use(cam, table, False)
    if where:
        place_guide(camming, number, where)


def place_guide(camming: Camming, number: int, where: list) -> None:
    camming.open_tracks(False).set_up(camming.slots[number])
    camming.slots[number].place([where[0], where[1] % 6] + where[2:], True)


def restore_outgoing(camming: Camming, job: "Any", number: int, kept: dict, where: list) -> None:
    """The axis has the table that was waiting. Raises Refusal if the other cannot be put before it."""
    chosen, table = camming.slots[number].chosen.table, tables.load(kept["table"])
    if table.crc != kept["crc"]:
        raise Refusal("no-table", "%s has changed" % table.name)
    try:
        _put_back(camming, number, table, where and where[:5] + [kept["taper"]])
        _wait_for_tip(camming, job, camming.slots[number], chosen)
    except Refusal:
        _put_back(camming, number, chosen, [])
        raise
