"""Long runs on the virtual board: its speed, and the exact step after 100,000 cycles.

Run: python benchmarks/long_runs.py
"""

import time
from fractions import Fraction

from camless.board.connect import connect
from camless.board.upload import tables_for
from camless.files.cam_file import load_cam
from camless.rig.model import Rig
from camless.run import run_cams

CYCLES = 100_000
STEPS_PER_TURN = Fraction(2000, 7)


def ten_minutes() -> None:
    started_s = time.perf_counter()
    report = run_cams(["swing-nozzle"], port="sim", rpm=60, cycles=600).as_dict()
    axis = report["axes"][0]
    print(
        f"{report['seconds']:.0f} s of swing-nozzle took {time.perf_counter() - started_s:.0f} s in all: "
        f"at most {axis['worst_error_steps']:.3f} step from the law, net steps {axis['net_steps']}"
    )


def many_cycles() -> bool:
    axis = {"name": "x", "step_pin": 2, "dir_pin": 3, "driver": "tmc2209", "max_speed": 1e6, "max_accel": 1e8}
    rig = Rig.model_validate({"board": "pico", "axis": [axis | {"steps_per_unit": STEPS_PER_TURN / 360}]})
    with connect("sim", rig, dict(tables_for([load_cam("gear-indexer")], rig))) as board:
        assert board.bench
        board.bench.watch(2)
        board.bench.watch(3)
        for line in ("use gear-indexer", "rpm 5003", f"start {CYCLES}"):
            board.command(line)
        final = board.wait_for(lambda status: status.at_rest, timeout_s=3600, poll_s=1)
        at_pins, exact = board.bench.net_steps(2, 3), round(CYCLES * STEPS_PER_TURN)
    print(f"{final.cycle:,} cycles of gear-indexer: {at_pins:,} steps at the pins, and {exact:,} is exact")
    return (final.cycle, at_pins) == (CYCLES, exact)


if __name__ == "__main__":
    ten_minutes()
    raise SystemExit(not many_cycles())
