"""Going on with what is left of the last run, from the console or the button."""

from typing import Any

from camless_fw.control.controller import Controller
from camless_fw.control.run import count_to
from camless_fw.kernel.state import MASTER
from camless_fw.layout import CYCLE, M_CYCLES_LEFT, M_DIRECTION, M_GOAL, M_PROGRESS, M_PULSES_LEFT
from camless_fw.refusal import Refusal


class _Cycles:
    """The rest of a count of cycles. It ends at the same angle, however the master has moved since."""

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        drive = controller.drive
        self._way = way = MASTER[M_DIRECTION]
        self._left = MASTER[M_CYCLES_LEFT] * CYCLE - MASTER[M_PROGRESS]
        stopped_at, turns = controller.run.stopped_at or (None, None)
        if stopped_at is not None and turns == drive.master.turns:
            moved = (drive.master.angle() - stopped_at) * way
            self._left -= moved % CYCLE if drive.encoder and moved > 0 else moved  # those were not the cam's
        if drive.encoder and self._left <= 0:
            self._left += CYCLE
        self._end = drive.master.angle() + way * self._left

    def prepare(self) -> int:
        if self._left <= 0:
            raise _nothing_left()
        if not self._controller.drive.encoder and self._controller.camming.speed() * self._way < 0:
            raise Refusal("value", "the count turns the other way; change the speed's sign")
        return -(-self._left // CYCLE)

    def begin(self) -> None:
        pass

    def count_from(self, angle: int) -> None:
        count_to(self._end, angle, self._way)

    def poll(self) -> None:
        pass

    def end(self, is_counted_out: bool) -> None:
        pass


def _nothing_left() -> Refusal:
    return Refusal("no-job", "nothing is left of a job; type start")


def _require_job(controller: Controller) -> None:
    if controller.camming.job_is_lost:
        raise Refusal("no-job", "the job lost its place, by a power cut or a new table; type start")


def is_unfinished(controller: Controller) -> bool:
    if controller.job:
        return bool(controller.job.left())
    cutter = controller.camming.cutter
    return bool(MASTER[M_CYCLES_LEFT] or MASTER[M_PULSES_LEFT] or (cutter and cutter.in_batch))


def resume(controller: Controller, home_first: bool = False) -> None:
    _require_job(controller)
    run, left, job = controller.run, MASTER[M_CYCLES_LEFT], controller.job
    triggered = not job and (run.triggered or MASTER[M_PULSES_LEFT] > 0)
    if not is_unfinished(controller):
        if job or run.cycles != 0:
            raise _nothing_left()
    elif triggered:  # a cycle that had begun is finished on the way to the next
        left += MASTER[M_PULSES_LEFT] - bool(MASTER[M_PROGRESS])
        if not left:
            raise _nothing_left()
    elif not job and not controller.camming.cutter and not _turns_a_feed(controller):
        if MASTER[M_PROGRESS] or left != MASTER[M_GOAL]:
            job = _Cycles(controller)
    controller.start(left, bool(triggered and left), home_first, job, True)


def _turns_a_feed(controller: Controller) -> bool:
    """On a turning shaft, a feed counts whole cycles from where it meets its cam."""
    if not controller.drive.encoder:
        return False
    from camless_fw.control.joining import shaft_way

    return bool(shaft_way() and [cam for cam in controller.camming.cams if cam.fit.is_feed])


def start_usual(controller: Controller, home_first: bool) -> None:
    """For the button: the rest of the job, or else the same job again. A new coil begins at the low edge."""
    unit, count = controller.usual_job or controller.last_job
    if not controller.begins_anew:
        _require_job(controller)
    if is_unfinished(controller) and (controller.job or unit == "cuts") and not controller.begins_anew:
        return resume(controller, home_first)
    job: Any = None
    if unit == "turns":
        from camless_fw.job.turns import Turns

        job = Turns(controller.drive, controller.camming, count)
        controller.zero([], True)
    controller.start(0 if job else count, False, home_first, job)
