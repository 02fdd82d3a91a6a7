import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from regrasp_edge.decoder.classifier import WindowClassifier
from regrasp_edge.orthosis import faults
from regrasp_edge.orthosis.contract import SIMULATION, Phase
from regrasp_edge.orthosis.fit import Limits, simulated_fit
from regrasp_edge.orthosis.memory import Memory
from regrasp_edge.stream import Connected, Gap, Layout, Lost
from regrasp_edge.therapy.entries import Ending, Fault, Outcome
from regrasp_edge.therapy.prompts import Prompt
from regrasp_edge.therapy.sessions import FreeRunning
from regrasp_edge.therapy.steps import Gesture
from support.bedside import BRISK, Bedside


def test_nothing_is_powered_before_the_button_however_hard_the_person_tries():
    bed = Bedside()
    bed.person.practise(["right"])
    bed.notes.next_request = "press"  # A page cannot stand for the button.
    bed.wait(10)
    assert max(event["p"]["right"] for event in bed.told("decision")) > 0.9
    assert not bed.orthosis.history
    assert not bed.engine.in_session


def test_a_session_moves_the_hand_only_during_its_cues_and_ends_at_rest():
    bed = Bedside(replace(BRISK, warm_up_movements=0))
    bed.press()
    bed.wait_until(lambda: bed.device.at_ease, within_s=90)
    cues_s = [cue["t"] for cue in bed.told("cue") if cue["label"] == "right"]
    moves_s = [move["t"] for move in bed.told("move") if move["to"] == "close"]
    assert len(moves_s) == bed.engine.outcomes[Outcome.HIT] >= 2
    assert all(any(0 < move_s - cue_s <= 6 for cue_s in cues_s) for move_s in moves_s)
    assert bed.engine.ending is Ending.COMPLETE
    assert [servo.position_us for servo in bed.orthosis.servos] == list(bed.safety.fit.rest)
    assert bed.notes.view.repetitions == len(moves_s)


def test_silence_in_mid_grasp_is_one_fault_and_its_backlog_is_recorded_but_not_decided_on():
    bed = Bedside()
    bed.start_grasp()
    bed.radio.stalled, stalled_s = True, bed.now_s
    bed.wait(3)
    bed.radio.stalled, back_s = False, bed.now_s
    bed.wait(2)
    assert bed.story() == ["fault signal-stale", "move rest", "safe", "recovered signal-stale"]
    assert bed.told("move")[0]["mono_s"] - stalled_s < 0.35
    assert bed.told("decision")[0]["t"] > back_s - 0.1
    assert bed.notes.n_samples == round(bed.person.t_s * 250)
    assert [entry.code for entry in bed.notes.entries if isinstance(entry, Fault)] == [
        "signal-stale"
    ]


def test_a_lost_headset_is_reported_outside_a_session_too_and_the_filters_settle_afterwards():
    bed = Bedside()
    bed.wait(2)
    bed.radio.held.append(Lost("headset-missing", "Plug it in."))
    bed.wait(1)
    bed.events.clear()
    assert bed.core.fault.message == "Plug it in."
    assert bed.notes.view.channels == {}
    bed.radio.held.append(Connected(bed.person.layout))
    bed.wait(2)
    assert bed.story() == ["recovered headset-missing"]
    assert bed.told("decision")[0]["mono_s"] - bed.told("recovered")[0]["mono_s"] > 0.9


def test_a_headset_that_answers_and_then_sends_nothing_is_a_fault():
    bed = Bedside()
    bed.tick()
    bed.radio.stalled = True
    bed.wait(2.1)
    assert bed.story() == ["fault signal-stale", "safe"]


def test_no_window_spans_a_gap_and_signal_time_counts_it():
    bed = Bedside()
    bed.wait(2)
    bed.radio.stalled = True
    bed.wait(0.2)
    bed.radio.stalled, bed.radio.held = False, [Gap(0.2)]
    bed.events.clear()
    bed.wait(1.5)
    assert bed.told("decision")[0]["t"] == pytest.approx(3.2, abs=0.05)


def test_a_headset_without_the_bundles_channel_is_refused_by_name():
    bed = Bedside()
    bed.wait(2)
    bed.radio.held.append(Connected(Layout(250, ("C3", "Cz", "Pz"))))
    bed.events.clear()
    bed.wait(2)
    assert "has no C4" in bed.told("fault")[0]["message"]
    assert not bed.told("decision")


def test_a_late_step_decides_nothing_and_sends_the_hand_back():
    bed = Bedside()
    bed.start_grasp()
    assert [event["event"] for event in bed.tick(after_s=0.15).events] == ["fault", "move"]
    bed.wait(3)
    assert bed.story() == ["fault late-step", "move rest", "safe", "recovered late-step"]


def test_a_model_that_gives_nan_is_a_fault_and_never_a_decision(monkeypatch):
    bed = Bedside()
    bed.start_grasp()
    monkeypatch.setattr(WindowClassifier, "probabilities", lambda *_: np.full((1, 2), np.nan))
    bed.wait(3)
    assert bed.story() == ["fault model-output", "move rest", "safe"]
    assert not bed.told("decision")


@pytest.mark.parametrize(("clench_s", "moves"), [(0, True), (8, False)])
def test_imagery_moves_a_free_hand_unless_the_jaw_is_clenched(clench_s, moves):
    bed = Bedside(rules=SIMULATION, engine=FreeRunning({"right": "close"}))
    bed.wait(5)
    bed.person.cue("right", 6)
    bed.person.clench(clench_s)
    bed.wait(6)
    assert ("move close" in bed.story()) == moves
    assert ("fault signal-bad" in bed.story()) != moves


def test_a_try_out_whose_signal_was_never_good_names_an_electrode():
    bed = Bedside(rules=SIMULATION, engine=FreeRunning({"right": "close"}))
    bed.person.clench(4)
    bed.wait(4)
    assert bed.notes.notice.prompt is Prompt.CHECK_ELECTRODE
    assert bed.notes.notice.about in ("C3", "C4")
    bed.wait(3)
    assert bed.notes.notice.prompt is Prompt.IMAGINE


def test_a_simulated_hand_comes_back_by_itself_after_a_long_silence():
    bed = Bedside(rules=SIMULATION, engine=FreeRunning({"right": "close"}))
    bed.wait(3)
    bed.radio.stalled = True
    bed.wait(12)
    assert bed.safety.phase is Phase.IDLE
    bed.radio.stalled = False
    bed.person.practise(["right"])
    bed.wait_until(lambda: bed.safety.away, within_s=30)


def test_drift_starts_afresh_each_session_and_learns_nothing_while_the_hand_is_moved(monkeypatch):
    bed, learning_s, resets = Bedside(), [], []
    probabilities = WindowClassifier.probabilities

    def watched(self, q8, adapt):
        learning_s.extend([bed.now_s] * adapt)
        return probabilities(self, q8, adapt)

    monkeypatch.setattr(WindowClassifier, "probabilities", watched)
    monkeypatch.setattr(WindowClassifier, "reset", lambda self: resets.append(bed.now_s))
    bed.wait(2)
    bed.press()
    bed.wait_until(lambda: bed.safety.away)
    moved_s = bed.now_s
    bed.wait_until(lambda: not bed.safety.away)
    back_s = bed.now_s
    bed.wait(2.5)
    assert resets == [pytest.approx(2.025)]
    assert resets[0] < learning_s[0] < moved_s
    assert not [t_s for t_s in learning_s if moved_s < t_s < back_s + 2]
    assert learning_s[-1] > back_s + 2


def test_after_a_stop_in_mid_grasp_one_press_clears_one_homes_and_one_goes_on():
    bed = Bedside()
    bed.start_grasp()
    bed.orthosis.stop_pressed = True
    assert not bed.tick().command.power
    bed.orthosis.stop_pressed = False
    seen = []
    for _ in range(3):
        bed.wait(2.5)
        seen.append((bed.safety.phase, bed.notes.notice.prompt))
        bed.press()
    assert seen == [
        (Phase.LATCHED, Prompt.FREE_HAND),
        (Phase.UNHOMED, Prompt.FREE_HAND),
        (Phase.IDLE, Prompt.PAUSED),
    ]
    bed.wait_until(lambda: bed.safety.away)


@pytest.mark.parametrize("used_s", [0, 1_000_000], ids=["fresh", "time used up"])
def test_a_stop_button_that_is_down_at_rest_shows_until_it_is_freed_and_cleared(used_s):
    bed = Bedside(memory=Memory(simulated_fit().rest, used_s=used_s))
    bed.orthosis.stop_pressed = True
    bed.wait(0.1)
    bed.press()
    bed.wait(0.1)
    assert bed.notes.notice.prompt is Prompt.FREE_HAND
    bed.orthosis.stop_pressed = False
    bed.press()
    bed.wait(0.1)
    assert bed.notes.notice.prompt is Prompt.PRESS
    assert bed.device.at_ease
    assert not bed.orthosis.history


def test_a_latch_from_before_a_restart_is_shown_until_a_press_clears_it():
    bed = Bedside(memory=Memory(simulated_fit().rest, latch=faults.Fault.STOP))
    bed.wait(1)
    assert bed.core.fault.code == "stop"
    bed.press()
    assert (bed.story(), bed.core.fault) == (["recovered stop"], None)
    assert bed.device.at_ease


@pytest.mark.parametrize("how", ["press", "hold", "page", "shutdown"])
def test_every_way_of_stopping_returns_the_hand_before_the_power_goes(how):
    bed = Bedside(memory=Memory(simulated_fit().rest, used_s=100))
    bed.start_grasp()
    bed.notes.next_gesture = {"press": Gesture.PRESS, "hold": Gesture.HOLD}.get(how)
    bed.notes.next_request = "stop" if how == "page" else None
    bed.wait(3, shut_down=how == "shutdown")
    assert bed.story() == ["move rest"]
    assert bed.safety.memory.parked_us == bed.safety.fit.rest
    assert [servo.position_us for servo in bed.orthosis.servos] == list(bed.safety.fit.rest)
    assert bed.engine.in_session == (how in ("press", "page"))
    assert (bed.safety.memory.used_s < 100) == (how == "hold")  # A restart buys no more time.


def test_a_stop_from_the_page_never_starts_anything():
    bed = Bedside()
    bed.wait(1.5)
    bed.notes.next_request = "stop"
    bed.wait(1)
    assert bed.device.at_ease


def test_a_full_disk_returns_the_hand_and_calls_for_help():
    bed = Bedside()
    bed.start_grasp()
    bed.notes.trouble = Fault("disk-full", "The card is full.")
    bed.wait(3)
    assert bed.story() == ["fault disk-full", "fault disk", "move rest", "safe"]
    assert bed.notes.notice.prompt is Prompt.CALL_FOR_HELP


def test_a_hand_whose_time_is_used_up_starts_again_only_after_its_break():
    fit = replace(simulated_fit(), limits=Limits(session_minutes=1, break_minutes=1))
    bed = Bedside(fit=fit, memory=Memory(fit.rest, used_s=60))
    bed.press()
    assert (bed.device.at_ease, bed.notes.notice.prompt) == (True, Prompt.FINISHED)
    bed.tick(after_s=61)
    bed.tick()
    bed.start_grasp()


MISHAPS = st.sampled_from(["press", "hold", "page", "stall", "stop", "late", "clench", "spasm"])


@settings(max_examples=10)
@given(st.lists(st.tuples(MISHAPS, st.sampled_from([0.025, 0.4, 1.5])), max_size=8))
def test_whatever_happens_the_hand_moves_only_in_a_session_and_the_button_gets_it_going(mishaps):
    bed = Bedside(replace(BRISK, warm_up_movements=10))
    bed.start_grasp()
    for mishap, seconds in mishaps:
        bed.notes.next_gesture = {"press": Gesture.PRESS, "hold": Gesture.HOLD}.get(mishap)
        bed.notes.next_request = "stop" if mishap == "page" else None
        bed.radio.stalled, bed.orthosis.stop_pressed = mishap == "stall", mishap == "stop"
        bed.orthosis.servos[0].blocked = mishap == "spasm"
        bed.person.clench(seconds * (mishap == "clench"))
        bed.tick(after_s=0.2 if mishap == "late" else 0.025)
        for _ in range(round(seconds / 0.025)):
            bed.tick()
            assert bed.engine.active or bed.safety.phase not in (Phase.MOVING, Phase.HOLDING)
    bed.radio.stalled = bed.orthosis.stop_pressed = bed.orthosis.servos[0].blocked = False
    bed.events.clear()
    while "move close" not in bed.story():
        assert bed.now_s < 90, (bed.story(), bed.safety.phase, bed.notes.notice)
        if bed.core.hand.disarmed and not bed.engine.active:
            bed.press()
        bed.wait(0.5)
