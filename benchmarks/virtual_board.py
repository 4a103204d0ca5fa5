"""How fast the virtual board runs: `python benchmarks/virtual_board.py [CYCLES [RPM]]`."""

import sys
import time

from camless.board.connect import connect
from camless.board.made_up_rig import made_up_rig
from camless.board.traces import watch_outputs
from camless.board.upload import tables_for
from camless.files.cam_file import load_cam
from camless.rig.boards import bench_pins
from camless.rig.model import StepperAxis


def main(cycles: int = 600, rpm: int = 60) -> None:
    cam = load_cam("swing-nozzle")
    rig = made_up_rig([cam], rpm)
    axis = rig.axis[0]
    with connect("sim", rig, dict(tables_for([cam], rig))) as board:
        assert board.bench
        assert isinstance(axis, StepperAxis)
        began_s = time.process_time()
        board.sleep(600)
        print(f"600 s idle: {time.process_time() - began_s:.1f} s of processor time")

        watch_outputs(board.bench, rig)
        for line in (f"use {cam.name}", f"rpm {rpm}", f"start {cycles}"):
            board.command(line)
        began_s = time.process_time()
        board.sleep(cycles * 60 / rpm)
        status = board.wait_until_at_rest()
        print(f"{cycles * 60 / rpm:.0f} s running: {time.process_time() - began_s:.1f} s of processor time")
        first_step = round(float(cam.motion.position(0.0) * float(axis.steps_per_unit)))
        at_pins = board.bench.net_steps(*bench_pins(rig, axis))
        print(
            f"ended on step {at_pins} at the pins and {status.steps[0]} in status; the law says {first_step}"
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
