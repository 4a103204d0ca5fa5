"""How long `camless check` takes on each example, in a new process. Run: python benchmarks/check_time.py"""

import subprocess
import sys
import time

from camless.files.examples import example_names

RUNS = 3


def seconds_to_check(name: str) -> float:
    command = [sys.executable, "-c", "from camless.cli.app import main; main()", "check", name]
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


if __name__ == "__main__":
    for example in example_names():
        print(f"{example:20} {min(seconds_to_check(example) for _ in range(RUNS)):.2f} s, the best of {RUNS}")
