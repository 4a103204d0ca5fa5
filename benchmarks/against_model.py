"""The stateful test of tests/model, at length. It lists each rule that is broken, and goes on.

python benchmarks/against_model.py --commands 100000       this firmware
python benchmarks/against_model.py --commit 9216cba        an earlier one, with only the words that it had
python benchmarks/against_model.py --jobs                  winding and cutting
"""

import argparse
import contextlib
import io
import random
import subprocess
import sys
import tarfile
import tempfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test

from camless.payload.sources import firmware_sources

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from model.job_trials import TRIALS  # noqa: E402
from model.operating import operator_for  # noqa: E402
from model.verdicts import Broken  # noqa: E402
from support.boards import MODELS  # noqa: E402

BATCH = settings(
    max_examples=15,
    stateful_step_count=40,
    deadline=None,
    database=None,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def firmware_of(commit: str, folder: str) -> Callable[[str], dict[str, str]]:
    archive = subprocess.run(
        ["git", "archive", commit, "firmware"], cwd=ROOT, capture_output=True, check=True
    )
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return lambda port: firmware_sources(port, Path(folder, "firmware"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--commands", type=int, default=3000, help="console commands, not counting status")
    parser.add_argument("--commit", help="test the firmware of this commit")
    parser.add_argument("--jobs", action="store_true", help="test winding and cutting")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--logs", type=Path, help="a folder for the log of each fault")
    arguments = parser.parse_args()
    tally: Counter[str] = Counter()
    rules: Counter[int] = Counter()

    def on_broken(broken: Exception, log: list[str]) -> None:
        rules[broken.rule] += 1
        name = f"{arguments.seed}-{rules.total()}"
        print(name, broken, flush=True)
        if arguments.logs:
            arguments.logs.mkdir(parents=True, exist_ok=True)
            (arguments.logs / f"{name}.log").write_text("\n".join([*log, str(broken), ""]), "utf-8")

    while arguments.jobs and tally["commands"] < arguments.commands:
        tally["jobs"] += 1
        chance = random.Random(number := arguments.seed * 1_000_000 + tally["jobs"])
        kind = chance.choice(TRIALS)
        trial = kind(number, chance.choice(getattr(kind, "targets", ("sim", *MODELS))))
        try:
            trial.run(60)
        except Broken as broken:
            on_broken(broken, trial.log)
        tally["commands"] += trial.commands

    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(KeyboardInterrupt):
        sources = firmware_of(arguments.commit, folder) if arguments.commit else None
        batch, salt = 0, random.Random(arguments.seed).random
        while tally["commands"] < arguments.commands:
            batch += 1
            operator = seed(f"{arguments.seed}.{batch}")(operator_for(tally, sources, on_broken, salt))
            run_state_machine_as_test(operator, settings=BATCH)
            print(f"{tally['commands']:,} commands so far", end="\r", file=sys.stderr, flush=True)
    print(", ".join(f"{round(count):,} {what}" for what, count in tally.items()))
    print("faults by rule:", dict(sorted(rules.items())) or "none")
    return int(bool(rules))


if __name__ == "__main__":
    sys.exit(main())
