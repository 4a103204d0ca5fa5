"""STEP from an RMT channel, and DIR from a plain pin.

Each step is queued with the time at which it is due. MicroPython cannot queue a second train, so
there is a gap after each. A train therefore ends with its last pulse, and the next begins with
whatever low time the gap has left: a gap shows only if it is longer than the step period. A late
train catches up at 8/7 of the speed. Times come from the clock, so gaps never add up.
"""

from time import sleep_us

import micropython
from esp32 import RMT
from machine import Pin
from micropython import const

from camless_fw.kernel.state import words
from camless_fw.layout import A_BURST, A_FIRST, A_LAST, MILLION, TICK_US
from camless_fw.ports.esp32.clock import ticks_diff, ticks_us
from camless_fw.ports.esp32.esp32_layout import (
    CLOCK_BITS,
    P_DIR_TIME,
    P_END,
    P_HEAD,
    P_HIGH,
    P_INVERT,
    P_LAST_DUE,
    P_LATE,
    P_LATENCY,
    P_LEVEL,
    P_TAIL,
    TIME_MASK,
)

_QUEUE = const(512)  # steps: each a time, with DIR's level above it
_LEVEL_BIT = const(30)
_LONGEST_TRAIN = const(64)  # steps; converting a longer list would only lengthen the gap
_CATCH_UP_BITS = const(3)
_SOON_US = const(TICK_US + 300)  # what is needed sooner than this cannot wait for the next tick
_USUAL_LATENCY_US = const(60)  # only the first guess
_MOST_LATENCY_US = const(300)
_FOR_EVER = const(-1)  # with no timeout, wait_done() trusts a count that a short train's interrupt can spoil


def _trains() -> list:
    """For each number of steps, the longest list that they fill. A list cannot shrink without allocating."""
    trains: list = [[]]
    for count in range(1, _LONGEST_TRAIN + 1):
        trains.append([0] * (2 * count) if count <= 16 or count % 8 == 0 else trains[-1])
    return trains


class RmtSteppers:
    lead_us = 5000

    def __init__(self, steppers: list) -> None:
        self._axes = [state for state, _ in steppers]
        self._queues = [words(_QUEUE) for _ in steppers]
        self._trains = _trains() if steppers else []
        self._tick_start = words(1)
        self._step_pins = []
        self._dir_pins = []
        self._channels: list[RMT] = []
        for state, axis in steppers:
            state[P_HIGH] = -(-axis["pulse_ns"] // 1000)
            state[P_DIR_TIME] = -(-axis["dir_ns"] // 1000)
            state[P_LATENCY] = state[P_LATENCY + 1] = _USUAL_LATENCY_US
            self._dir_pins.append(Pin(axis["dir_pin"], Pin.OUT, value=0))
            self._step_pins.append(Pin(axis["step_pin"], Pin.OUT, Pin.PULL_DOWN, value=0))
            channel = RMT(len(self._channels), pin=self._step_pins[-1], resolution_hz=MILLION)
            channel.write_pulses(1, [False] * (2 * _LONGEST_TRAIN))  # it allocates now, for the longest train
            self._channels.append(channel)

    def prepare(self) -> None:
        for state, channel in zip(self._axes, self._channels):
            channel.wait_done(timeout=_FOR_EVER)
            state[P_END] = ticks_us()
            state[P_LATE] = 0

    def start(self, first_tick_at: int) -> None:
        self._tick_start[0] = first_tick_at

    @micropython.viper
    def queue(self) -> bool:
        """Take each axis's burst. False if there is no room."""
        tick_start = ptr32(self._tick_start)
        start = tick_start[0]
        tick_start[0] = (start + TICK_US) & TIME_MASK
        for lane in range(int(len(self._axes))):
            axis = ptr32(self._axes[lane])
            count = axis[A_BURST]
            if count:
                level = 1 ^ axis[P_INVERT]
                if count < 0:
                    level ^= 1
                    count = 0 - count
                head = axis[P_HEAD]
                if ((head - axis[P_TAIL]) & (_QUEUE - 1)) + count >= _QUEUE:
                    return False
                queue = ptr32(self._queues[lane])
                level <<= _LEVEL_BIT
                first = axis[A_FIRST] + (1 << CLOCK_BITS - 1)
                span = axis[A_LAST] - axis[A_FIRST]
                gaps = count - 1
                if gaps == 0:
                    gaps = 1
                for step in range(count):
                    due = start + ((first + span * step // gaps) >> CLOCK_BITS)
                    queue[(head + step) & (_QUEUE - 1)] = (due & TIME_MASK) | level
                axis[P_HEAD] = (head + count) & (_QUEUE - 1)
                axis[A_BURST] = 0
        return True

    @micropython.viper
    def send(self) -> None:
        """Start every train that can start, the most urgent first, since starting one may mean waiting."""
        lanes = int(len(self._axes))
        for _ in range(2 * lanes):
            now = ticks_us()
            chosen = -1
            soonest = _SOON_US
            for lane in range(lanes):
                axis = ptr32(self._axes[lane])
                busy = int(ticks_diff(axis[P_END], now))
                if busy < 0:
                    axis[P_END] = int(now)  # lest it grow so old that it seems to lie ahead
                if axis[P_HEAD] != axis[P_TAIL] and busy < soonest:
                    due = ptr32(self._queues[lane])[axis[P_TAIL]] & TIME_MASK
                    needed = int(ticks_diff(due, now)) - axis[P_LATENCY]
                    if needed < busy:
                        needed = busy
                    elif busy <= 0 and needed >= _SOON_US:
                        needed = _SOON_US - 1
                    if needed < soonest:
                        soonest = needed
                        chosen = lane
            if chosen < 0:
                return
            self._send_train(chosen)

    @micropython.viper
    def _turn(self, lane: int, level: int) -> None:
        axis = ptr32(self._axes[lane])
        self._channels[lane].wait_done(timeout=_FOR_EVER)
        ended = ticks_us()
        while int(ticks_diff(ticks_us(), ended)) <= axis[P_DIR_TIME]:
            pass
        axis[P_LEVEL] = level
        self._dir_pins[lane].value(level)

    @micropython.viper
    def _send_train(self, lane: int) -> None:
        axis = ptr32(self._axes[lane])
        queue = ptr32(self._queues[lane])
        tail = axis[P_TAIL]
        level = queue[tail] >> _LEVEL_BIT
        queued = (axis[P_HEAD] - tail) & (_QUEUE - 1)
        if queued > _LONGEST_TRAIN:
            queued = _LONGEST_TRAIN
        count = 1
        while count < queued and queue[(tail + count) & (_QUEUE - 1)] >> _LEVEL_BIT == level:
            count += 1
        durations = self._trains[count]
        count = int(len(durations)) >> 1
        high = axis[P_HIGH]
        least = high
        if level != axis[P_LEVEL]:
            self._turn(lane, level)
            least += axis[P_DIR_TIME]

        due = queue[tail] & TIME_MASK
        late = axis[P_LATE] - (((due - axis[P_LAST_DUE]) & TIME_MASK) >> _CATCH_UP_BITS)
        forced = int(ticks_diff(axis[P_END], due)) + axis[P_LATENCY + 1] + least
        if late < forced:
            late = forced
        if late < 0:
            late = 0
        first_rise = (due + late) & TIME_MASK
        length = count * high
        durations[1] = high
        for step in range(1, count):
            gap = (queue[(tail + step) & (_QUEUE - 1)] - due) & TIME_MASK
            due = (due + gap) & TIME_MASK
            low = gap - high - late
            if late > gap >> _CATCH_UP_BITS:
                low = gap - high - (gap >> _CATCH_UP_BITS)
            if low < high:
                low = high
            late += low + high - gap
            length += low
            durations[2 * step] = low
            durations[2 * step + 1] = high

        ready = ticks_us()
        latency = P_LATENCY
        if int(ticks_diff(axis[P_END], ready)) > 0:
            ready = self._axes[lane][P_END]
            latency += 1
        low = int(ticks_diff(first_rise, ready)) - axis[latency]
        if low < least:
            late += least - low
            low = least
        durations[0] = low
        self._channels[lane].write_pulses(durations, False)  # it waits for the train before
        began = ticks_us()
        taken = int(ticks_diff(began, ready))
        if taken < _MOST_LATENCY_US:
            axis[latency] = (3 * axis[latency] + taken + 2) >> 2
        axis[P_END] = (int(began) + low + length + 1) & TIME_MASK
        axis[P_TAIL] = (tail + count) & (_QUEUE - 1)
        axis[P_LAST_DUE] = due
        axis[P_LATE] = late

    def finish(self, in_time: bool) -> None:
        for state, queue in zip(self._axes, self._queues):
            while state[P_TAIL] != state[P_HEAD]:
                if in_time:
                    self.send()
                    sleep_us(TICK_US // 4)
                else:
                    state[A_BURST] += 1 if queue[state[P_TAIL]] >> _LEVEL_BIT != state[P_INVERT] else -1
                    state[P_TAIL] = (state[P_TAIL] + 1) & (_QUEUE - 1)
        self.prepare()

    def close(self) -> None:
        for channel, pin in zip(self._channels, self._step_pins):
            channel.deinit()
            pin.init(Pin.OUT, value=0)
