"""The table in docs/performance.md, measured at the pins of the emulated Pico.

    pip install ".[bench]" && python benchmarks/board [NAME...]

NAME picks measurements, such as `distance`. Time is the emulator's, so the PC's speed does not matter.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import jobs
import ours
import peer
import shafts
import watched

Job = partial[ours.Rows]


def _each(measure: Callable[[int], ours.Rows], *rates_hz: int) -> list[Job]:
    return [partial(measure, rate_hz) for rate_hz in rates_hz]


OURS: list[Job] = [
    partial(ours.four_axes, 1_001_000),
    *_each(ours.distance, 3_000, 40_000, 100_000, 200_000, 500_000, 1_000_000),
    *_each(ours.evenness, 4_700, 97_000, 970_000),
    partial(ours.encoder, 250_000, 4),
    partial(ours.encoder, 1_000_000, 1),
    *(partial(shafts.shaft, what) for what in shafts.SHAFTS),
    partial(ours.stopping),
    partial(ours.memory),
    partial(ours.uploading),
    *(partial(jobs.job, what) for what in jobs.JOBS),
    partial(watched.polling),
    *(partial(watched.everything, has_master) for has_master in (False, True)),
    partial(ours.flash_waits, 1),
    partial(ours.flash_waits, 4),
]
PEER: list[Job] = [partial(peer.highest_rate), *_each(peer.evenness, 4_700)]


def main(names: list[str]) -> None:
    with ProcessPoolExecutor(2) as pool:
        started = [
            [pool.submit(job) for job in listed if not names or job.func.__name__ in names]
            for listed in (PEER, OURS)
        ]
        peer_rows = dict(row for future in started[0] for row in future.result())
        print("| Measure | camless | micropython-stepper 1.0.3 |\n|---|---|---|")
        for future in started[1]:
            for what, figure in future.result():
                print(f"| {what} | {figure} | {peer_rows.get(what, '')} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
