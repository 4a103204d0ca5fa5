"""From an axis's burst to the two words of the stepper program. programs.py has their format and timing.

Times are in the state machine's clocks, from the ideal start of the tick. What a tick runs over or
under is carried into the next, in P_START.
"""

from micropython import const

from camless_fw.inlining import inline
from camless_fw.layout import A_BURST, A_FIRST, A_LAST, FAULT_NONE, FAULT_OVERSPEED, M_FAULT, M_TICK_CLOCKS
from camless_fw.ports.rp2.rp2_layout import (
    P_DIR_CLOCKS,
    P_EARLIEST,
    P_FIFO,
    P_FLEVEL_LSB,
    P_HIGH,
    P_INVERT,
    P_LEVEL,
    P_SHORTEST,
    P_START,
    P_TURNING_STEPS,
    PIO_FLEVEL,
)

_TAIL_BITS = const(5)


@inline
def queue_burst(lane: ptr32, master: ptr32, pio: ptr32) -> None:
    count = lane[A_BURST]
    timing = runs = 0
    end = lane[P_START] + 14
    tail = 1
    if count:
        lane[A_BURST] = 0
        level = lane[P_INVERT] ^ 1
        if count < 0:
            level ^= 1
            count = 0 - count
        rise = _first_rise(lane, level)
        timing = (rise - lane[P_START] - 9) << 16
        runs = count << 1
        end = lane[P_HIGH] + 6
        gaps = count - 1
        if gaps:
            span = lane[A_LAST] - rise - 3
            period = span // gaps
            longer = span - period * gaps  # so many gaps are a clock longer, and make the second run
            if lane[P_SHORTEST] > period:
                period = lane[P_SHORTEST]
                rise += period * gaps
            elif longer:
                runs += longer * ((1 << 11) - 2)
                rise = lane[A_LAST]
                end -= 3
            else:
                rise += span
            timing |= period - lane[P_HIGH] - 4
        end += rise
        lane[P_EARLIEST] = lane[P_SHORTEST] + rise - master[M_TICK_CLOCKS]
        if lane[P_TURNING_STEPS] >= count:
            tail += lane[P_DIR_CLOCKS] >> _TAIL_BITS  # DIR's hold time
    else:
        lane[P_EARLIEST] = 0
    tail = _fill_tick(lane, master, end, tail)
    _put(lane, pio, timing, ((tail - 1) << 21) | runs | lane[P_LEVEL])


@inline
def _first_rise(lane: ptr32, level: int) -> int:
    """When it is due, or as soon as the last pulse, DIR's setup time and the program allow."""
    rise = lane[A_FIRST]
    if lane[P_EARLIEST] > rise:
        rise = lane[P_EARLIEST]
    soonest = lane[P_START] + 9
    if lane[P_LEVEL] ^ level:
        lane[P_LEVEL] = level
        if lane[P_DIR_CLOCKS] > 5:
            soonest += lane[P_DIR_CLOCKS] - 5
    return soonest if soonest > rise else rise


@inline
def _fill_tick(lane: ptr32, master: ptr32, end: int, tail: int) -> int:
    """Gives the tail that reaches from `end` to the end of the tick, or the shortest that is allowed."""
    spare = master[M_TICK_CLOCKS] - end
    if spare >> _TAIL_BITS >= tail:
        lane[P_START] = 0 - (spare & (1 << _TAIL_BITS) - 1)
        return spare >> _TAIL_BITS
    lane[P_START] = (tail << _TAIL_BITS) - spare
    if lane[P_START] > master[M_TICK_CLOCKS] >> 1 and master[M_FAULT] == FAULT_NONE:
        master[M_FAULT] = FAULT_OVERSPEED  # the pulses no longer fit their ticks
    return tail


@inline
def _put(lane: ptr32, pio: ptr32, timing: int, runs: int) -> None:
    while (pio[PIO_FLEVEL] >> lane[P_FLEVEL_LSB]) & 15 > 2:
        pass  # this lane's last pulse ran over, so it takes its words a little after the first lane
    fifo = lane[P_FIFO]
    pio[fifo] = timing
    pio[fifo] = runs
