"""A winder and a knife on the emulated Pico: what their code costs."""

from meters import Rows, cpu_percent, free_bytes, used_bytes

from camless.board.connect import connect
from camless.board.upload import tables_for
from camless.files.cam_file import load_cam
from camless.files.rig_file import load_rig
from camless.machine.wiring import Machine
from camless.sim.emulated.pico import EmulatedPico

JOBS = {
    "a winder": ("coil-winder", "coil", ("spindle 30", "start 10 turns", "edges 0 20")),
    "a knife on marks": ("knife-line", "sheet-knife", ("start 10", "length 151")),
}


def job(what: str) -> Rows:
    rig_name, cam_name, lines = JOBS[what]
    rig, cam = load_rig(rig_name).model_copy(update={"board": "pico-w"}), load_cam(cam_name)
    board = connect("emu", rig, dict(tables_for([cam], rig)))
    bench = board.bench
    assert isinstance(bench, EmulatedPico)
    board.command(f"use {cam_name}")
    for line in lines[:-1]:
        board.command(line)
    board.wait_for(lambda status: status.state != "engaging", poll_s=0.05)
    Machine(bench, rig).spin_up([cam], 10)
    start_s = board.seconds
    board.command(lines[-1])
    taken_s = board.seconds - start_s
    load = cpu_percent(bench)
    used = used_bytes(board, 3, 0.03, lambda status: not status.fault)
    board.command("stop")
    board.wait_until_at_rest()
    free_kb = free_bytes(board) / 1000
    word = lines[-1].split()[0]
    figure = f"{load}, {free_kb:.1f} kB free, {used} bytes used in running, and {taken_s:.2f} s for `{word}`"
    return [(f"CPU and heap, {what}", figure)]
