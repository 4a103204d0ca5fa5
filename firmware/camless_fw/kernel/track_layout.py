"""The words of a track. track.py says what one is.

A *distance* is the master's angle >> T_SHIFT, so that a leg may last many cycles. A *place* is steps
with T_BITS bits of fraction. Both stay below MOST.
"""

from micropython import const

MOST = const((1 << 30) - 1)
PASSES = const(1)  # a traverse, by passes.py
PIECES = const(2)  # a saw or a knife, by pieces.py

T_KIND = const(0)
T_SEEN_CYCLE = const(1)  # the master, as far as the track has been walked
T_SEEN_ANGLE = const(2)
T_SHIFT = const(3)
T_CRUMBS = const(4)  # the angle that made no whole distance
T_GONE = const(5)  # the distance in all, modulo MOST + 1
T_INTO = const(6)  # the present leg
T_LENGTH = const(7)
T_NORMAL = const(8)  # 1 / T_LENGTH is T_RECIPROCAL << T_NORMAL, in Q59
T_RECIPROCAL = const(9)
T_FIRST_ANGLE = const(10)  # over the leg, each of these three rises evenly by the word after it
T_FIRST_SHOWN = const(12)
T_FIRST_PLACE = const(14)
T_ANGLE = const(16)  # of the table
T_SHOWN = const(17)  # the angle of the cam as it was written, for the cam switches
T_PLACE = const(18)  # added to the table's position
T_GAIN = const(19)  # of the table, in this leg
T_BITS = const(20)
T_LAP = const(21)
T_AXIS_LAP = const(22)  # these three as the axis last had them
T_AXIS_PLACE = const(23)
T_AXIS_SHOWN = const(24)
T_LEG = const(25)
T_LEGS = const(26)
T_WRAP = const(27)  # if not 0, the leg has no end, and T_INTO goes round by this
T_SWAP = const(28)  # take T_NEXT_PLAN with the next lap

T_TIPS = const(29)  # a traverse's two places, low and high, as the guide last left them or will meet them
T_TAPER_BASE = const(31)  # what earlier tables have built of the taper, beyond what this one would have
T_TAPER_RATE = const(32)  # the P_TAPER that this goes with
T_TAPER_MOST = const(33)  # and the P_MOST_TAPER

T_PIECE = const(29)  # a cutter's present piece
T_LAST_PIECE = const(30)
T_PIECE_PART = const(31)
T_PARKS = const(32)  # after the cut that begins T_PARK_LAP
T_PARK_LAP = const(33)
T_SPEED = const(34)  # the master's
T_ON_MARKS = const(35)  # the cuts follow the marks
T_MARKS_SEEN = const(36)  # in a row, with those taken to have been there, up to MARKS_KEPT
T_MARKS_MISSED = const(37)
T_LINE_COUNT = const(38)  # S_COUNT, as far as T_LINE has taken it
T_LINE = const(39)  # the distance by the wheel's counts. In a run, T_GONE is its smoothed twin
T_LINE_CRUMBS = const(40)
T_MARK_AT = const(41)  # T_LINE at the last mark, seen or not
T_MARK_PITCH = const(42)
T_ROOM = const(43)  # how far it may go back, or MOST outside a run. Below 0, it waits for the line
T_MARK_GAPS = const(44)  # between the last marks, the latest first
MARKS_KEPT = const(32)
MARKS_TO_LOCK = const(2)
MOST_PIECES_TO_SENSOR = const(24)  # the rest of MARKS_KEPT is for marks that lie closer than a piece

# The plan, which the main loop writes. Every kind's begins with these.
T_PLAN = const(T_MARK_GAPS + MARKS_KEPT)
P_ROWS = const(T_PLAN)
P_GAIN = const(T_PLAN + 1)
P_GAIN_BITS = const(T_PLAN + 2)
P_SHOWN = const(T_PLAN + 3)  # where each leg begins, and the last one ends
P_OWN = const(P_SHOWN + 7)

PASS_BITS = const(8)
PITCH_ONE = const(1 << 20)
P_LENGTHS = const(P_OWN)  # of the table's six legs
P_JOINTS = const(P_OWN + 6)  # the table's place where each begins
P_EDGES = const(P_OWN + 12)  # where the two tips are to be, before any taper
P_TAPER = const(P_OWN + 14)  # what each pass takes from them, times 256
P_MOST_TAPER = const(P_OWN + 15)
P_HOLDS_RATIO = const(P_OWN + 16)  # a tapered pass takes as many turns as a whole one
P_SCATTER = const(P_OWN + 17)  # Q15
P_SEED = const(P_OWN + 18)

WAIT_LEG = const(2)
PIECE_BITS = const(28)
P_PIECE = const(P_OWN)  # the length that is asked for
P_PIECE_PART = const(P_OWN + 1)
P_AFTER = const(P_OWN + 2)  # in step with the line, after the cut and before it
P_BEFORE = const(P_OWN + 3)
P_BLADE_PITCH = const(P_OWN + 4)  # 0 for a saw
P_LONGEST = const(P_OWN + 5)  # piece with no wait
P_WAIT_ANGLE = const(P_OWN + 6)  # of the law
P_LAW_HEIGHT = const(P_OWN + 7)  # the distance that the law's table rises by
P_CUT_PLACE = const(P_OWN + 8)
P_LINE_PLACE = const(P_OWN + 9)  # the place of the line, after the distance in the next word
P_MARK_OFFSET = const(P_OWN + 11)
P_MARK_WINDOW = const(P_OWN + 12)
P_MOST_MISSED = const(P_OWN + 13)
P_CORRECTIONS = const(P_OWN + 14)  # pairs, the largest first: a correction, and the top speed for it
CORRECTIONS = const(3)

PLAN_WORDS = const(P_OWN + 20 - T_PLAN)
T_NEXT_PLAN = const(T_PLAN + PLAN_WORDS)
T_WORDS = const(T_NEXT_PLAN + PLAN_WORDS)
