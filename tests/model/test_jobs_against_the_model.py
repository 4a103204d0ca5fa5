"""Winding and cutting do what their models say. benchmarks/against_model.py --jobs runs this at length."""

import pytest

from model.job_trials import (
    CoastingTrial,
    CuttingTrial,
    MarkedTrial,
    PausedBatchTrial,
    TaperTrial,
    TopSpeedTrial,
    UpsetBatchTrial,
    WindingTrial,
)
from support.boards import MODELS


@pytest.mark.parametrize("trial", [WindingTrial, CuttingTrial])
@pytest.mark.parametrize("seed", range(4))
def test_no_sequence_of_a_job_breaks_a_rule(trial, seed):
    assert trial(seed, ("sim", *MODELS)[seed]).run(35) >= 8


@pytest.mark.parametrize(
    ("trial", "seed", "actions"),
    [(CuttingTrial, 4, 12), (MarkedTrial, 2, 20), (TaperTrial, 3, 20), (TopSpeedTrial, 1, 12)],
)
def test_short_stops_marks_tapers_and_the_top_speed_break_no_rule(trial, seed, actions):
    assert trial(seed, "sim").run(actions) >= 5


def test_a_pause_anywhere_in_a_batch_breaks_no_rule():
    assert PausedBatchTrial(1, "sim").run(3) >= 15


@pytest.mark.parametrize(("trial", "seed"), [(UpsetBatchTrial, 1), (UpsetBatchTrial, 5), (CoastingTrial, 1)])
def test_backing_up_and_losing_the_place_break_no_rule(trial, seed):
    assert trial(seed, "sim").run(4) >= 12
