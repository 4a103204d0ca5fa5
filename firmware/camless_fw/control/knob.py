"""The speed knob of a rig on the timer."""

from micropython import const

from camless_fw.control.controller import Controller
from camless_fw.layout import SPEED_PER_MRPM, TOP_MRPM
from camless_fw.numbers import clamp
from camless_fw.ports import port

_NOISE = const(100)  # of 16383: smaller changes are ignored, and so is this much at each end
_SPAN = const(16383 - 2 * _NOISE)


class Knob:
    def __init__(self, controller: Controller, config: dict) -> None:
        self._controller = controller
        self._pin = port.analog_pin(config["pin"])
        self._mrpm = config["mrpm"]
        self._reading = -2 * _NOISE
        self._was_refused = False  # that reading
        self.cap = TOP_MRPM * SPEED_PER_MRPM  # see `hold`

    def read(self, always: bool) -> None:
        controller = self._controller
        if self._was_refused and controller.state == "waiting" and controller.camming.knob_speed is not None:
            always = True  # between two triggered cycles, the master may turn round
        reading = clamp((self._pin.read_u16() >> 2) - _NOISE, 0, _SPAN)
        change = abs(reading - self._reading)
        if always or change > _NOISE or (change and (reading == 0 or reading == _SPAN)):
            self._reading = reading
            low, high = self._mrpm
            span = high - low  # times the reading, it would be a big integer, which allocates
            speed = (low + span // _SPAN * reading + span % _SPAN * reading // _SPAN) * SPEED_PER_MRPM
            if abs(speed) <= self.cap:
                self.cap = TOP_MRPM * SPEED_PER_MRPM
            self._was_refused = True
            controller.set_speed(clamp(speed, -self.cap, self.cap), True)
            self._was_refused = False

    def hold(self) -> None:
        """If the cams keep a new pace below the knob, that is its most until it is turned down to it.

        So a faster cam never raises the speed.
        """
        camming, spindle = self._controller.camming, self._controller.drive.spindle
        speed, pace = camming.knob_speed, abs(camming.pace)
        if speed and pace:
            asked = abs(spindle.master_speed(speed) if spindle else speed)
            if pace < asked:
                self.cap = -(-abs(speed) * pace // asked) if spindle else pace
                camming.knob_speed = clamp(speed, -self.cap, self.cap)
