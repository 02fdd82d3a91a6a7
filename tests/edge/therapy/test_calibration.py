from collections import Counter

import numpy as np
import pytest

from regrasp_edge.errors import InputError
from regrasp_edge.schema import convert
from regrasp_edge.therapy.calibration import Calibration
from regrasp_edge.therapy.entries import Outcome, TrialEnded, TrialStarted
from regrasp_edge.therapy.plan import Protocol
from regrasp_edge.therapy.prompts import Notice, Prompt
from regrasp_edge.therapy.steps import Hand
from support.room import Room, absent


def start(seed=0, **protocol):
    room = Room(Calibration(Protocol(**protocol), seed), absent)
    room.hand = Hand.READY
    return room.press()


def labels(room):
    return [t.label for t in room.entries(TrialEnded) if t.outcome is Outcome.RECORDED]


def test_the_default_is_the_graz_protocol_and_moves_nothing():
    room = start().finish()
    starts_s, ends_s = np.array(room.times(TrialStarted)), np.array(room.times(TrialEnded))
    gaps_s = starts_s[1:] - ends_s[:-1] - 3  # Two seconds idle, and one of warning.
    within_runs = gaps_s[gaps_s < 60]
    assert set(ends_s - starts_s) == {6.0} and len(within_runs) == 79 - 3
    assert 7 <= within_runs.min() < 8 and 13 < within_runs.max() <= 14.125
    assert Counter(labels(room)) == {"right": 40, "rest": 40} and room.moves == []
    assert Prompt.WELL_DONE not in {notice.prompt for notice in room.entries(Notice)}


def test_the_order_follows_the_seed_and_is_balanced_early():
    first, same, other = (
        labels(start(seed, classes=("left", "right"), trials_per_class=12).finish())
        for seed in (1, 1, 2)
    )
    assert first == same != other
    assert [first[:n].count("left") for n in (10, 20, 24)] == [5, 10, 12]


def test_a_spoilt_trial_is_given_again():
    room = start(trials_per_class=3).until(Prompt.RELAX)
    room.signal_ok = False
    room.run(10).signal_ok = True
    assert room.finish().engine.outcomes == {Outcome.RECORDED: 6, Outcome.INTERRUPTED: 1}
    assert labels(room).count("rest") == 3


@pytest.mark.parametrize(
    "classes", [["right"], ["a", "a"], ["a", ""], ["a", "regrasp/b"], ["a", "BAD_moved"]]
)
def test_classes_that_a_recording_could_not_keep_apart_are_refused(classes):
    with pytest.raises(InputError, match="class"):
        convert({"classes": classes}, Protocol, "the protocol")
