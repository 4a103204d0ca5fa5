"""The numbers of `status`, which the board writes without floats, against Python's decimals."""

import random
from decimal import ROUND_HALF_UP, Decimal, localcontext

import pytest

from support.boards import make_rig


@pytest.mark.targets("sim")
def test_a_ratio_is_rounded_and_has_no_needless_zeros(bench_board):
    module = bench_board(make_rig("sim")).bench.module("camless_fw.console.output")
    generator = random.Random(1)
    cases = [
        (0, 1, 80, 4),
        (-1, 1, 100_000, 4),
        (-99_999, 1, 100_000, 4),
        (10**13, 9, 80, 4),
        (-80, 1, 80, 4),
    ]
    for _ in range(500):
        value, times, over = (generator.randrange(1, 10 ** generator.randint(1, 10)) for _ in range(3))
        cases.append((value * generator.choice((1, -1)), times, over, generator.choice((3, 4, 6, 8))))
    for value, times, over, places in cases:
        output = module.Output()
        output.ratio(value, times, over, places)
        with localcontext(prec=60):
            exact = (Decimal(value * times) / over).quantize(Decimal(10) ** -places, ROUND_HALF_UP)
            assert output._buffer.rstrip(b"\0").decode() == f"{(exact + 0).normalize():f}"
