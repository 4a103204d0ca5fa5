"""The build writes steps into the functions that call them. Python itself says what the calls would give."""

import ast
import itertools

import pytest

from camless.payload.sources import firmware_sources
from camless.payload.steps import StepError, write_in

STEPS = """
def twice(value):
    return value + value

def clamp(value, most):
    if value > most:
        return most
    value += 1
    if value < -most:
        value = -most
    return value

def note(log, value):
    if not value:
        return
    total = twice(value)
    log.append(total)
"""
CALLER = """
def caller(value, most):
    log = []
    total = 5
    low = clamp(value - 1, most)
    note(log, low)
    if clamp(value, most):
        log.append(twice(most + 1))
    elif clamp(most, 1):
        log.append(-1)
    log.append((value, total))
    value = clamp(most, value)
    return log, value
"""


def written(source):
    steps = {}
    for step in ast.parse(STEPS).body:
        steps[step.name] = write_in(step, steps)
    return ast.unparse(write_in(ast.parse(source).body[0], steps))


def test_written_in_steps_do_what_their_calls_would():
    calling, flat = {}, {}
    exec(STEPS + CALLER, calling)
    exec(written(CALLER), flat)
    for arguments in itertools.product(range(-4, 5), repeat=2):
        assert flat["caller"](*arguments) == calling["caller"](*arguments)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("return 1 + clamp(a, 2)", "as a statement"),
        ("return twice(abs(a))", "uses value twice"),
        ("return clamp(a)", "takes 2 arguments"),
    ],
)
def test_a_use_that_cannot_be_written_in_is_refused(line, words):
    with pytest.raises(StepError, match=words):
        written(f"def caller(a):\n    {line}")


def test_a_file_of_steps_alone_does_not_reach_the_board():
    sources = firmware_sources("rp2")
    assert "camless_fw/kernel/follow.py" not in sources
    assert "follow(" not in sources["camless_fw/kernel/tick.py"]
