"""Registers, by the data sheet's names and as word indices, and this port's own words."""

from micropython import const

from camless_fw.layout import A_PORT, S_PORT

SYSTEM_HZ = const(125_000_000)
SAMPLE_DELAY_US = const(9)  # from the interrupt to reading the encoder, on the emulated Pico
QUEUE_US = const(1500)  # the interrupt that starts one tick computes the second after it

PIO0_BASE = const(0x50200000)
PIO1_BASE = const(0x50300000)
PIO_CTRL = const(0)
PIO_FSTAT = const(1)
PIO_FDEBUG = const(2)
PIO_FLEVEL = const(3)
PIO_TXF0 = const(4)
PIO_RXF0 = const(8)
PIO_SM0_ADDR = const(0xD4 // 4)
PIO_SM0_INSTR = const(0xD8 // 4)
PIO_SM_WORDS = const(6)
CTRL_CLKDIV_RESTART_LSB = const(8)
FSTAT_RXEMPTY_LSB = const(8)
FDEBUG_TXSTALL_LSB = const(24)
INSTR_IN_PINS_32 = const(0x4000)
INSTR_IN_X_32 = const(0x4020)
INSTR_IN_Y_32 = const(0x4040)

PWM_CTR = const(2)
PWM_TOP = const(4)
PWM_SLICE_WORDS = const(5)

# The machines of PIO1. A Pico W's radio takes the first.
COUNTER = const(1)
EDGE_TIMER = const(2)
INDEX_TIMER = const(3)

# The encoder.
E_PIO = const(S_PORT)  # its address
E_CLOCK = const(S_PORT + 1)  # its address
E_COUNT = const(S_PORT + 2)  # at the last reading
E_READ_US = const(S_PORT + 3)
E_B_BIT = const(S_PORT + 4)  # of the pins, from A's
E_EDGE_RESTART = const(S_PORT + 5)  # the instruction for that
E_INDEX_RESTART = const(S_PORT + 6)

# A stepper. Times are in the state machine's clocks, from the ideal start of the tick.
P_START = const(A_PORT)  # when the state machine will take its next words
P_EARLIEST = const(A_PORT + 1)  # for the next pulse
P_LEVEL = const(A_PORT + 2)  # of DIR
P_INVERT = const(A_PORT + 3)
P_HIGH = const(A_PORT + 4)
P_SHORTEST = const(A_PORT + 5)  # period
P_DIR_CLOCKS = const(A_PORT + 6)
P_TURNING_STEPS = const(A_PORT + 7)  # a tick with more steps than this cannot be followed by a reversal
P_FIFO = const(A_PORT + 8)  # its register
P_NEXT_LANE = const(A_PORT + 9)  # its address, or 0
P_FLEVEL_LSB = const(A_PORT + 10)

# A servo.
P_SLICE = const(A_PORT)  # the first word of its PWM slice
P_CENTER_NS = const(A_PORT + 1)
P_MIN_NS = const(A_PORT + 2)
P_MAX_NS = const(A_PORT + 4)
P_FRAME_US = const(A_PORT + 5)
P_WIDTH_NS = const(A_PORT + 6)
