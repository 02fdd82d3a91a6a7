"""Training on what the device records at home teaches imagery, never the prompt or the hand."""

import contextlib
import json

import numpy as np

from regrasp_edge.headsets import synthetic
from regrasp_edge.headsets.synthetic import SimSource, SyntheticPerson
from regrasp_edge.journal.bdf import DETECTED, MOVED, NOTE
from regrasp_edge.journal.journal import Journal
from regrasp_edge.orthosis.contract import REPLAY
from regrasp_edge.orthosis.fit import simulated_fit
from regrasp_edge.orthosis.sim import SimOrthosis
from regrasp_edge.service.core import Core
from regrasp_edge.service.device import Device
from regrasp_edge.service.hand import HandControl
from regrasp_edge.therapy.entries import Outcome
from regrasp_edge.therapy.plan import Plan
from regrasp_edge.therapy.sessions import Therapy
from regrasp_trainer.cli import main
from regrasp_trainer.recordings.recording import Cue, Recording
from regrasp_trainer.trials import cut_trials, end_alike
from support.bundles import bundle_of, trained

STEP_S = 0.25
MOVEMENTS = {"right": "close"}


def session_at_home(records, person, n_trials, seed=0):
    """The real core and journal, on the signal's clock. Misses are assisted, for more movement."""
    plan = Plan(
        baseline_s=5,
        warm_up_movements=1,
        runs=1,
        trials_per_run=n_trials,
        rest_share=0.5,
        cue_s=4,
        gap_s=(3, 3.5),
        stop_after_misses=100,
        assist_after_misses=2,
    )
    engine, fit = Therapy(plan, MOVEMENTS, seed=seed), simulated_fit()
    core = Core.for_bundle(bundle_of(trained()), engine, HandControl(fit, REPLAY))
    with contextlib.closing(Journal(records, threaded=False)) as journal:
        device = Device(core, SimSource(person), journal, orthosis=SimOrthosis(fit.rest))
        device.starts_itself = True
        for now_s in np.arange(0, 3600, STEP_S).tolist():
            device.tick(now_s)
            if engine.ending:
                return engine.outcomes
    raise AssertionError("the session never ended")


def train(records, capsys):
    capsys.readouterr()
    status = main(["train", str(records), "--out", str(records / "new.regrasp"), "--json"])
    printed = capsys.readouterr()
    assert printed.out, printed.err
    return status, json.loads(printed.out)


def test_someone_who_imagines_can_be_trained_on_the_records_as_they_are(tmp_path, capsys):
    outcomes = session_at_home(tmp_path, SyntheticPerson(5), n_trials=36)
    assert outcomes[Outcome.HIT] >= 13
    assert main(["progress", str(tmp_path)]) == 0  # Its tables must not be taken for EEG.
    status, result = train(tmp_path, capsys)
    assert status == 0 and result["accuracy"] > 0.75


def test_someone_who_reacts_only_to_prompts_and_to_being_moved_fails_the_chance_test(
    tmp_path, capsys, monkeypatch
):
    trained()  # On the usual person, before this one is made jumpy enough to set the hand off.
    monkeypatch.setattr(synthetic, "STARTLE_S", 1.5)
    outcomes = session_at_home(tmp_path, SyntheticPerson(5, imagines=False), n_trials=50)
    assert outcomes[Outcome.HIT] >= 10 and outcomes[Outcome.FALSE_ACTIVATION] >= 10
    assert train(tmp_path, capsys)[0] == 3 and not (tmp_path / "new.regrasp").exists()

    # The control: with its marks rubbed out, the same recording does fool the trainer.
    (path,) = tmp_path.glob("*.bdf")
    data = path.read_bytes()
    for mark in (MOVED, DETECTED):
        data = data.replace(mark.encode(), NOTE.ljust(len(mark), "x").encode())
    path.write_bytes(data)
    assert train(tmp_path, capsys)[0] == 0


def test_rest_and_imagery_are_cut_equally_short_whichever_of_them_intents_end():
    cues = tuple(Cue(10.0 * n, 6, ("right", "rest")[n % 2]) for n in range(6))
    for ended_early in ("right", "rest"):
        marks = tuple((c.onset_s + 2, c.onset_s + 6) for c in cues if c.label == ended_early)
        recording = Recording("home", "BDF", SyntheticPerson().layout, (), cues, moved_s=marks)
        trials = end_alike(recording, cut_trials(recording, ("right", "rest"), (0.5, 4), 1))
        others = [trial for trial in trials[1:] if trial.label != ended_early]
        assert {trial.end_s - trial.cue_s for trial in others} == {2}
