"""Number formats, and the place of every word that the tick shares with the main loop.

The host writes these constants into the modules that import them (camless/payload/sources.py), so
this file never reaches the board.

Time is counted in ticks. An angle runs from 0 to CYCLE, chosen so that every speed in thousandths
of an rpm is a whole angle a tick. A position is whole steps plus a part in Q20; axis speeds and
accelerations are Q20 steps a tick and a tick squared. No expression in the kernel overflows 32
bits, so the virtual board computes the same with Python's integers.

Blocks hold each other's addresses, since viper takes 150 clocks to make a pointer of an object.
"""

from micropython import const

TICK_US = const(500)
TICKS_PER_S = const(2000)
CYCLE = const(720_000_000)
ANGLE_PER_DEG = const(CYCLE // 360)
SPEED_PER_MRPM = const(CYCLE // (60_000 * TICKS_PER_S))
TOP_MRPM = const(10_000_000)
STEP_BITS = const(20)
STEP = const(1 << STEP_BITS)
HALF_STEP = const(STEP >> 1)
PART_MASK = const(STEP - 1)
NEAR_STEPS = const(1000)  # a distance beyond this does not fit Q20
LAP = const(100_000_000)  # counters carry into a count of laps here, instead of wrapping
UNLIMITED = const(4 * LAP)
GRACE_TICKS = const(4)  # what M_GRACE starts from
MAX_AXES = const(4)
RESTING_TICKS = const(400)  # a shaft that gives no count for so long stands
MILLION = const(1_000_000)

# A table's row: its first angle, then a quintic in t = (angle - start) << shift, t being Q30.
ROW_START = const(0)
ROW_SHIFT = const(1)
ROW_C0 = const(2)
ROW_WORDS = const(8)
MAX_ROWS = const(1000)

# Inputs, a bit each. An axis's four are shifted left by 4 * its number.
IN_ESTOP = const(1)
IN_TRIGGER = const(2)
IN_BUTTON = const(4)
IN_LIMIT_MIN = const(16)
IN_LIMIT_MAX = const(32)
IN_DRIVER = const(64)
IN_HOME = const(128)
IN_AXIS_SHIFT = const(4)

# Faults that the tick raises.
FAULT_NONE = const(0)
FAULT_INPUT = const(1)  # M_TRIPPED says which
FAULT_OVERSPEED = const(2)
FAULT_LAG = const(3)
FAULT_TRAVEL = const(4)
FAULT_INDEX = const(5)
FAULT_HUNG = const(6)
FAULT_MAIN_LOOP = const(7)  # raised by the main loop, which knows why
FAULT_NO_MARK = const(8)
FAULT_OFF_MARK = const(9)
FAULT_SLIP = const(10)
FAULT_BACKED = const(11)

# What an axis is doing. From MODE_CHASE on, it follows its table.
MODE_STILL = const(0)
MODE_BRAKE = const(1)
MODE_MOVE = const(2)  # to A_TARGET
MODE_CHASE = const(3)  # on its way to the cam
MODE_LAGGING = const(4)  # lost the cam, and may be only A_MAX_LAG behind
MODE_LOCKED = const(5)

# What the tick has still to do about an axis's cam, a bit each.
SWAP_DONE = const(1)  # the main loop has changed the cam in force, so its target may jump
SWAP_WAITS = const(2)  # take the next cam at the axis's angle 0

# What an axis does that could no longer brake for a soft limit if it kept to its cam.
GUARD_FEED = const(1)  # it brakes, with a fault
GUARD_STROKE = const(2)  # it lets go of the cam, which will turn round before the limit

# How an axis is being watched for lost steps, a bit each.
WATCH_ENCODER = const(1)
WATCH_PASSES = const(2)

# How far an axis's position is trusted. Only the main loop uses these.
KNOWN = const(0)  # set by home or zero, and counted ever since
ASSUMED = const(1)  # counted from wherever the axis stood at power-up
DOUBTED = const(2)  # the motor may have slipped
LOST = const(3)  # the count is wrong, so nothing may start

# The master, and what all axes share. Thumb code reaches the first 32 words of a block fastest.
M_ANGLE = const(0)  # at the end of the last tick computed
M_MOVE = const(1)  # in that tick
M_SPEED = const(2)  # signed; an encoder's is smoothed
M_TARGET_SPEED = const(3)  # the timer's
M_DIRECTION = const(4)  # of the timer, and of the count: 1 or -1
M_COUNTED = const(5)  # the cam turns only while cycles are left
M_CYCLES_LEFT = const(6)  # the present one included
M_PROGRESS = const(7)  # angle into that one, along M_DIRECTION
M_LEVELS = const(8)  # inputs that are active
M_LATCHED = const(9)  # inputs that were active since the last tick
M_SEEN = const(10)  # both, as the tick found them
M_ARMED = const(11)  # inputs that stop the machine
M_RAMP_PART = const(12)  # Q20 speed that the ramp has gathered, and not yet used
M_FAULT = const(13)
M_PATIENCE = const(14)  # ticks until the main loop counts as hung; 0 is not counting
M_GRACE = const(15)  # ticks in which leaving the cam is expected
M_AXES = const(16)
M_FIRST_AXIS = const(17)  # its address
M_SHAFT = const(18)  # its address
M_HAS_ENCODER = const(19)
M_TICK_CLOCKS = const(20)  # the port's clocks in a tick, at most 65535
M_IN_TICK = const(21)  # set by the port while it computes a tick, so still set after an exception
M_SWITCH_COUNT = const(22)
M_SWITCHING = const(23)
M_SWITCHES = const(24)  # cam switches that are on, a bit each
M_TRIGGER_DEBOUNCE = const(25)  # ticks; 0 ignores the trigger
M_TRIGGER_QUIET = const(26)
M_TOP_SPEED = const(27)  # an encoder's, while axes follow it; 0 otherwise
M_HAS_BACKLASH = const(28)
M_GEAR_DUE = const(29)
M_CYCLE = const(30)
M_CYCLE_LAPS = const(31)
M_TRIPPED = const(32)
M_GOAL = const(33)  # M_CYCLES_LEFT where the count began, if it may run either way from there; else 0
M_PULSES_LEFT = const(34)  # of the trigger, that will still count; negative for no end
M_PULSE_COUNT = const(35)  # the encoder's, at the last of them
M_LEAVING = const(36)  # the run is stopping, so an axis that is off its cam brakes
M_GEAR_PAST = const(37)  # how far beyond its angle 0 the axis was that made M_GEAR_DUE
M_OFF_CAM = const(38)  # an axis was not on its cam in the last tick, or the one before
M_BUTTON_TICKS = const(39)  # for which it was pressed, since the panel last looked
M_TRACK = const(40)  # the address of the first axis's track, if any has one
M_SHOWN = const(41)  # that track's angle
M_SWITCH_ANGLE = const(42)  # the word that the cam switches go by: M_ANGLE or M_SHOWN
M_UNSURE_TICKS = const(43)  # the port was early or late, so an input may be seen in the wrong tick
M_WATCH = const(44)  # the address of the first watch for lost steps, or 0
M_FIRST_SWITCH = const(45)  # its address
M_WORDS = const(46)

# The timer's ramp is gentler at higher speeds: one row for each band of speed.
BAND_TOP = const(0)
BAND_STEP = const(1)  # the speed changes by BAND_STEP + BAND_STEP_PART / STEP in a tick
BAND_STEP_PART = const(2)
BAND_ACCEL = const(3)  # the same, with BAND_BITS bits of fraction, to divide by
BAND_BITS = const(4)
BAND_MARGIN = const(5)  # ticks
BAND_SAVED_CYCLES = const(6)  # how much sooner the lower bands stop the master than this one would
BAND_SAVED_ANGLE = const(7)
BAND_WORDS = const(8)
BAND_COUNT = const(5)

# The encoder. The port writes the first five before each tick.
S_NEW_COUNTS = const(0)
S_INDEX_SEEN = const(1)
S_INDEX_BACK = const(2)  # signed counts since the index
S_INDEX_SLACK = const(3)  # how many counts that may be wrong by
S_LATE_Q9 = const(4)  # ticks by which the counts were read late
S_COUNT_ANGLE = const(5)  # one count turns the cam by S_COUNT_ANGLE + S_COUNT_REM / S_COUNT_DEN
S_COUNT_REM = const(6)
S_COUNT_DEN = const(7)
S_CHUNK = const(8)  # counts that can be multiplied at once
S_REM = const(9)
S_DIRECTION = const(10)
S_HELD = const(11)  # a single count backwards, which may be dither
S_HELD_TICKS = const(12)
S_QUIET = const(13)  # ticks since the last count
S_CREEP = const(14)  # the guess of how far the shaft is from the middle of its count
S_GUESS = const(15)  # that, less what a late reading saw too much
S_CREEP_SPEED = const(16)
S_AHEAD = const(17)
S_CREEP_TICKS = const(18)
S_LAG1 = const(19)
S_LAG2 = const(20)
S_LAG3 = const(21)
S_BASE_SPEED = const(22)  # each lag is stored less this speed's worth
S_LEAD_Q8 = const(23)  # ticks from reading the encoder to the end of the tick computed from it
S_SETTLING = const(24)  # ticks until the speed can be trusted again
S_COUNT = const(25)
S_COUNT_LAPS = const(26)
S_PER_TURN = const(27)
S_SINCE_INDEX = const(28)  # counts since the last pulse's place
S_SMOOTHING = const(29)  # ticks
S_MOST_LAG = const(30)
S_MOST_BASE_SPEED = const(31)
S_INDEX_WAY = const(32)  # the direction of the pass that set angle 0; 0 before it
S_INDEX_GAP = const(33)  # the counts that were found wrong
S_INDEX_ERROR = const(34)  # of the last pulse, if it was wrong
S_INDEX_SURE = const(35)  # the last pulse came where it should
S_INDEX_NEW = const(36)  # the index has been found, at S_INDEX_COUNT
S_INDEX_COUNT = const(37)
S_RESUMED = const(38)  # the ticks were paused, so an index may have passed unseen
S_DUE_US = const(39)  # the port's time for the next reading; -1 after a pause
S_NEXT_SMOOTHING = const(40)  # the three words from S_SMOOTHING, for `retune`
SMOOTHING_WORDS = const(3)
S_NEXT_GEAR = const(43)  # and the four from S_COUNT_ANGLE
GEAR_WORDS = const(4)
S_RATIO = const(47)  # of that gear to the present one: S_RATIO / 2 ** RATIO_BITS * 2 ** S_RATIO_POWER
S_RATIO_POWER = const(48)
RATIO_BITS = const(14)
S_TIMES_PULSE = const(49)  # the port looks for an index, or for a mark in its place
S_INDEX_AGE_Q9 = const(50)  # ticks from that pulse to the reading; 0 if the port gives only S_INDEX_BACK
S_RESTING = const(51)  # RESTING_TICKS, or more for a coarse sensor
S_TIMES_EDGES = const(52)  # the port writes the next two before each tick, for timed_edges.py
S_EDGE_AGE_Q9 = const(53)  # ticks from a rise of channel A to the reading; 0 if there was none
S_EDGE_BACK = const(54)  # how many counts have followed the one that it made
S_PLACE = const(55)
S_PACE = const(56)
S_WITHHELD = const(57)
S_SINCE_EDGE = const(58)
S_LAST_LATE_Q9 = const(59)
S_PORT = const(60)  # from here on, the port's own
S_WORDS = const(S_PORT + 7)

# An axis.
A_MODE = const(0)
A_MASTER = const(1)  # its address
A_NEXT_AXIS = const(2)  # its address
A_BURST = const(3)  # signed steps in this tick; the port zeroes it as it queues them
A_FIRST = const(4)  # clocks from the start of the tick to its first step
A_LAST = const(5)  # and to its last
A_STEPS = const(6)  # where the pins will be, A_BURST included
A_FRACTION = const(7)  # and by how much the exact position differs, within half a step
A_MOVE = const(8)  # of the exact position in this tick
A_WHOLE = const(9)  # where the motion wants the axis
A_PART = const(10)
A_SPEED = const(11)  # never changes by more than A_ACCEL in a tick
A_ACCEL = const(12)
A_TARGET = const(13)  # whole steps: the table's position, or the end of a move
A_TARGET_PART = const(14)
A_ANGLE = const(15)  # the master's, plus the phase
A_ROW = const(16)  # the row in use, in bytes from A_ROWS
A_BASE = const(17)  # where the present cycle lies, plus A_SIDE
A_BASE_PART = const(18)
A_LOW = const(19)  # the fence, in whole steps; it holds while A_LAPS is 0
A_HIGH = const(20)
A_LAPS = const(21)
A_WAY = const(22)  # of the last move
A_SWAP = const(23)
A_SHIFT = const(24)  # an angle to add once
A_GUARD_TRAVEL = const(25)  # 0, or one of the guards above
A_LOCK_SPEED = const(26)  # A_TOP_SPEED + A_NOISE
A_ROWS = const(27)  # the cam in force, from here to A_NEXT_CAM. The address of its rows
A_GAIN = const(28)  # position = value * A_GAIN >> 30, with A_GAIN_BITS bits of fraction
A_GAIN_BITS = const(29)
A_TOLERANCE = const(30)  # how far a locked axis's speed may be from A_SPEED
A_NOISE = const(31)  # what rounding adds to the table's speed
A_ADVANCE = const(32)  # a cycle: A_ADVANCE + (A_ADVANCE_PART + A_ADVANCE_REM / A_ADVANCE_DEN) / STEP
A_ADVANCE_PART = const(33)
A_ADVANCE_REM = const(34)
A_ADVANCE_DEN = const(35)
A_CLOSE_ACCEL = const(36)  # what the cam leaves for closing on it
A_CLOSE_ROOT = const(37)  # the square root of twice that
A_GEARED = const(38)  # taking it changes the encoder's gear
A_NEXT_CAM = const(39)
CAM_WORDS = const(A_NEXT_CAM - A_ROWS)
A_BASE_REM = const(51)
A_ROOT = const(52)  # the square root of twice A_ACCEL
A_MAX_SPEED = const(53)
A_TOP_SPEED = const(54)  # that, or less just before the end of a count
A_CLOSE_SPEED = const(55)  # of a move, or of closing on the cam
A_MAX_LAG = const(56)  # whole steps
A_SEEK = const(57)  # inputs that end a move
A_FOUND = const(58)  # A_STEPS when one did
A_FOUND_SPEED = const(59)
A_POWERED = const(60)  # a servo gets pulses only while this is set
A_END_LOW = const(61)  # the ends of travel. The axis may brake past the fence, but never past these
A_END_HIGH = const(62)
A_JOLTED = const(63)  # it had to stop dead at one, and may have lost steps
A_FOUND_FRACTION = const(64)
A_ONE_WAY = const(65)  # a feed that waits for its cam to come up moves only this way; else 0
A_RUN_UP = const(66)  # its acceleration then
A_RUN_UP_ROOT = const(67)
A_PEEK_PART = const(68)  # goes with the result of `peek`
A_SLACK = const(69)  # backlash: the motor's steps less the load's
A_SLACK_LOW = const(70)  # what that is while the motor pulls the load down
A_SLACK_HIGH = const(71)  # and while it pushes it up
A_SIDE = const(72)  # the slack that the cam's target allows for
A_TRACK = const(73)  # its address, or 0
A_FOUND_UNSURE = const(74)
A_WATCH = const(75)  # its address, or 0
A_WATCHED = const(76)
A_DRIFT = const(77)  # where the home switch last found the axis, less where it was counted to be
A_PORT = const(78)  # from here on, the port's own
A_WORDS = const(A_PORT + 16)

# A cam switch. Its angles are coarser, so that a long lead cannot overflow.
W_ON = const(0)
W_WIDTH = const(1)
W_LEAD_HALF_TICKS = const(2)
W_LAST = const(3)  # how far beyond W_ON the switch has got
W_WORDS = const(4)
SWITCH_FRESH = const(-1)  # W_LAST before the first tick
SWITCH_BITS = const(8)
SWITCH_CYCLE = const(CYCLE >> SWITCH_BITS)
MAX_SWITCHES = const(8)
