import itertools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from regrasp_edge.errors import InputError
from regrasp_edge.schema import convert
from regrasp_edge.therapy.entries import (
    Cause,
    Detected,
    Dose,
    Ending,
    MoveEnded,
    MoveStarted,
    Outcome,
    SessionEnded,
    SessionStarted,
    Tally,
    TrialEnded,
    TrialStarted,
)
from regrasp_edge.therapy.plan import Plan
from regrasp_edge.therapy.prompts import Notice, Prompt
from regrasp_edge.therapy.sessions import FreeRunning, Therapy, choose_mode
from regrasp_edge.therapy.steps import Gesture, Hand
from support.room import STEP_S, Room, absent, obedient

QUICK = {"baseline_s": 0, "warm_up_movements": 0, "runs": 1, "trials_per_run": 8}
ONE_MOVE = {"right": "close"}


def eager(notice, since_s):
    return "right"


def room_for(person=obedient, movements=ONE_MOVE, **plan):
    return Room(Therapy(Plan(**QUICK | plan), movements, seed=1), person)


def outcomes(room):
    return [trial.outcome for trial in room.entries(TrialEnded)]


def test_nothing_happens_before_a_press():
    room = room_for(eager).run(60)
    assert (room.log, room.moves, room.last.active, room.prompt) == ([], [], False, Prompt.PRESS)


def test_a_session_runs_check_baseline_warm_up_runs_and_breaks_and_ends_at_rest():
    room = room_for(baseline_s=30, warm_up_movements=2, runs=3).press().finish()
    prompts = [notice.prompt for notice in room.entries(Notice)]
    assert prompts[:5] == ["checking", "baseline", "wait", "warm-up", "warm-up"]
    assert (prompts.count(Prompt.BREAK), prompts[-1]) == (2, Prompt.FINISHED)
    assert [move.slow for _, move, _ in room.moves] == [True] * 2 + [False] * 18
    assert room.engine.outcomes == {Outcome.HIT: 18, Outcome.QUIET: 6}
    assert room.entries(MoveEnded) == [MoveEnded(completed=True)] * 20
    assert (room.engine.ending, room.engine.dose.repetitions) == (Ending.COMPLETE, 18)
    assert room.entries(Tally)[-1].dose.seconds == pytest.approx(room.now_s - 2, abs=0.3)


def test_a_cue_lasts_six_seconds_and_rest_is_prompted_like_the_others():
    room = room_for(absent).press().finish()
    assert {trial.after_s for trial in room.entries(TrialEnded)} == {6.0}
    told = [(at_s, entry) for at_s, entry in room.log if isinstance(entry, Notice)]
    surroundings = {
        (cue.about, before.prompt, at_s - before_s, after.prompt, after_s - at_s)
        for (before_s, before), (at_s, cue), (after_s, after) in zip(
            told, told[1:], told[2:], strict=False
        )
        if cue.is_cue
    }
    assert surroundings == {(c, Prompt.GET_READY, 1.0, Prompt.WAIT, 6.0) for c in ("rest", "right")}


def test_intent_in_a_rest_trial_is_counted_once_and_moves_nothing():
    room = room_for(eager).press().finish()
    assert room.engine.outcomes == {Outcome.HIT: 6, Outcome.FALSE_ACTIVATION: 2}
    assert [before.prompt for _, _, before in room.moves] == [Prompt.IMAGINE] * 6
    assert len(room.entries(Detected)) == 8


def test_the_other_class_is_detected_but_is_no_hit():
    room = room_for(eager, {"left": "open", "right": "close"}).press().finish()
    by_label = {(trial.label, trial.outcome) for trial in room.entries(TrialEnded)}
    assert by_label >= {("left", Outcome.MISS), ("right", Outcome.HIT)}
    assert {move.pose for _, move, _ in room.moves} == {"close"}
    cues = {(n.about, n.variant) for n in room.entries(Notice) if n.prompt is Prompt.IMAGINE}
    assert cues == {("left", 0), ("right", 1)}


def test_evidence_is_cleared_at_a_cue_and_drift_waits_two_seconds_after_a_movement():
    room = room_for().press().until(Prompt.IMAGINE)
    assert room.last.clear_evidence and room.last.adapt
    room.until(Prompt.WELL_DONE)
    frozen = [room.last.adapt] + [room.step().adapt for _ in range(48)]
    assert frozen.index(True) * STEP_S == pytest.approx(3 + 2, abs=STEP_S)


def test_a_long_run_of_misses_ends_the_session_kindly_with_no_assistance():
    room = room_for(absent, runs=10).press().finish()
    assert (room.engine.ending, room.prompt, room.moves) == (Ending.MISSES, Prompt.FINISHED, [])
    assert outcomes(room).count(Outcome.MISS) == 10


def test_a_hit_breaks_a_run_of_misses():
    cues = itertools.count()

    def fitful(notice, since_s):
        return obedient(notice, since_s) and ("right" if next(cues) % 3 == 2 else None)

    assert (
        room_for(fitful, runs=3, stop_after_misses=3).press().finish().engine.ending == "complete"
    )


def test_assistance_is_announced_and_logged_as_such_and_never_as_a_hit():
    room = room_for(absent, runs=10, assist_after_misses=3).press().finish()
    assert room.entries(MoveStarted) == [MoveStarted("close", Cause.ASSISTED)] * 3
    assert {before.prompt for _, _, before in room.moves} == {Prompt.ASSIST}
    assert Outcome.HIT not in outcomes(room) and room.engine.ending is Ending.MISSES


@pytest.mark.parametrize(
    ("earlier", "repetitions"), [(Dose(0, 117), 3), (Dose(3590, 0), 1), (Dose(3600, 0), 0)]
)
def test_earlier_sessions_count_towards_the_dose(earlier, repetitions):
    room = room_for(runs=10, rest_share=0.1)
    room.earlier = earlier
    room.press().finish()
    assert (len(room.moves), room.prompt) == (repetitions, Prompt.FINISHED)
    assert room.entries(SessionEnded) == [SessionEnded(Ending.DOSE)] * bool(repetitions)


def test_a_pause_interrupts_the_trial_which_is_given_again_and_stops_the_minutes():
    room = room_for().press().until(Prompt.IMAGINE).press()
    seconds = room.engine.dose.seconds
    room.run(60)
    assert (room.prompt, room.last.active) == (Prompt.PAUSED, False)
    assert (room.engine.dose.seconds, outcomes(room)) == (
        seconds,
        [*outcomes(room)[:-1], "interrupted"],
    )
    assert room.press().prompt is Prompt.CHECKING
    assert room.finish().engine.outcomes == {"hit": 6, "quiet": 2, "interrupted": 1}


def test_a_hold_ends_the_session_in_mid_movement_and_a_press_starts_another():
    room = room_for().press().until(Prompt.WELL_DONE).run(1)
    assert not room.step(Gesture.HOLD).active
    assert room.last.entries[-2:] == (MoveEnded(completed=False), SessionEnded(Ending.BUTTON))
    assert room.run(5).press().finish().engine.dose.repetitions == 6


def test_a_session_left_paused_ends_by_itself():
    room = room_for().press().run(5).press().finish()
    assert (room.engine.ending, round(room.now_s)) == (Ending.ABANDONED, 905)


def test_bad_electrodes_are_named_one_at_a_time_until_the_signal_is_good():
    room = room_for().press().until(Prompt.IMAGINE)
    room.person, room.signal_ok, room.bad_channels = absent, False, ("C4",)
    assert room.run(4).engine.notice.words == "Check electrode: C4"
    assert outcomes(room)[-1] is Outcome.INTERRUPTED and room.last.standby
    room.bad_channels = ("C3", "C4")
    assert room.run(1).engine.notice.about == "C4"
    room.bad_channels = ("C3",)
    assert room.run(1).engine.notice.about == "C3"
    room.bad_channels = ()
    assert room.run(1).prompt is Prompt.NO_SIGNAL
    room.person, room.signal_ok = obedient, True
    assert room.finish().engine.outcomes[Outcome.HIT] == 6
    assert room.entries(Tally)[-1].flawed_s == pytest.approx({"C3": 2, "C4": 5})


def test_a_cue_spent_mostly_on_bad_signal_is_no_miss():
    room = room_for(absent).press().until(Prompt.IMAGINE)
    for signal_ok, seconds in ((False, 2.5), (True, 0.5), (False, 2.5), (True, 1)):
        room.signal_ok = signal_ok
        room.run(seconds)
    assert outcomes(room)[-1] is Outcome.INTERRUPTED
    assert Prompt.NO_SIGNAL not in [notice.prompt for notice in room.entries(Notice)]


def test_fidgeting_in_a_break_is_no_fault():
    room = room_for(runs=2).press().until(Prompt.BREAK)
    room.signal_ok, room.bad_channels = False, ("C3",)
    assert room.run(50).prompt is Prompt.BREAK
    assert room.entries(Tally)[-1].flawed_s == {}


def test_signal_that_never_comes_ends_in_a_call_for_help():
    room = room_for()
    room.signal_ok = False
    assert (room.press().finish().engine.ending, room.prompt) == ("signal", Prompt.CALL_FOR_HELP)


@pytest.mark.parametrize(
    ("hand", "prompt", "ending"),
    [
        (Hand.HALTED, Prompt.PAUSED, None),
        (Hand.LOST, Prompt.FREE_HAND, None),
        (Hand.SPENT, Prompt.FINISHED, Ending.HAND_LIMIT),
        (Hand.BROKEN, Prompt.CALL_FOR_HELP, Ending.HAND_FAULT),
    ],
)
def test_trouble_with_the_hand_is_told_and_its_passing_restarts_nothing(hand, prompt, ending):
    room = room_for().press().until(Prompt.IMAGINE)
    room.hand = hand
    assert (room.run(1).prompt, room.engine.ending) == (prompt, ending)
    room.hand = None
    assert not room.run(30).last.active


def test_the_press_that_homes_the_empty_orthosis_starts_no_session():
    room = room_for()
    room.hand = Hand.LOST
    room.run(1).press()
    room.hand = Hand.WAITING
    assert room.run(2).press().prompt is Prompt.FREE_HAND
    room.hand = Hand.HALTED
    assert (room.run(1).prompt, room.entries(SessionStarted)) == (Prompt.PRESS, [])


def test_a_movement_that_the_hand_refuses_is_no_repetition():
    room = room_for()
    room.hand = Hand.READY
    assert room.press().finish().engine.dose.repetitions == 0
    assert room.moves and not room.entries(MoveStarted)


def test_only_the_plan_lets_a_real_hand_run_free():
    with pytest.raises(InputError, match="plan is cued"):
        choose_mode(Plan(), "free", real_hand=True)
    assert choose_mode(Plan(), "free", real_hand=False) == "free"
    assert choose_mode(Plan(mode="free"), None, real_hand=True) == "free"
    assert choose_mode(Plan(mode="free"), "cued", real_hand=True) == "cued"


def test_free_mode_moves_on_intent_until_the_dose_and_not_on_its_own_after_effect():
    room = room_for(eager, mode="free", daily_repetitions=4).press().finish()
    assert (len(room.moves), room.engine.ending, outcomes(room)) == (4, Ending.DOSE, [])
    pairs = zip(room.times(MoveEnded), room.times(MoveStarted)[1:], strict=False)
    assert min(start_s - end_s for end_s, start_s in pairs) >= 2


def test_free_running_needs_no_button_and_has_no_dose():
    room = Room(FreeRunning(ONE_MOVE), eager).run(601)
    assert len(room.moves) == 201 and room.engine.in_session


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ({"cue_s": 0}, "cue_s"),
        ({"cue_s": float("nan")}, "cue_s"),
        ({"rest_share": 0}, "rest_share"),
        ({"gap_s": [9, 4]}, "Swap"),
        ({"assist_after_misses": 1}, "2 or more"),
        ({"assist_after_misses": 10}, "below stop_after_misses"),
        ({"daily_minuts": 5}, "daily_minutes"),
    ],
)
def test_a_bad_plan_is_refused_by_name(setting, words):
    with pytest.raises(InputError, match=words):
        convert(setting, Plan, "the plan")


SPELLS = st.tuples(
    st.sampled_from([None] * 6 + [Gesture.PRESS] * 3 + [Gesture.HOLD]),
    st.sampled_from([None] * 18 + list(Hand)),
    st.sampled_from([True] * 4 + [False]),
    st.sampled_from([None, "left", "right", "rest", "unheard-of"]),
    st.integers(1, 90),
)


@settings(max_examples=60)
@given(st.lists(SPELLS, min_size=10, max_size=40))
def test_whatever_happens_a_movement_starts_only_on_the_cued_intent_and_entries_pair_up(spells):
    poses = {"left": "open", "right": "close"}
    room = room_for(movements=poses, runs=5, break_s=3).press()
    for gesture, room.hand, room.signal_ok, intent, n_steps in spells:
        room.person = lambda notice, since_s, intent=intent: intent
        for n in range(n_steps):
            step = room.step(gesture if n == 0 else None)
            if step.move:
                cue = room.moves[-1][2]
                assert (cue.prompt, cue.about) == (Prompt.IMAGINE, intent)
                assert step.move.pose == poses[intent] and step.active and not step.standby
                assert room.seen.hand is Hand.READY and room.signal_ok
    room.log += [(room.now_s, entry) for entry in room.engine.shut_down().entries]
    for pair in (
        (SessionStarted, SessionEnded),
        (TrialStarted, TrialEnded),
        (MoveStarted, MoveEnded),
    ):
        kinds = tuple(type(entry) for entry in room.entries(pair))
        assert kinds == pair * (len(kinds) // 2)
