"""`demo`, `calibrate` and `replay`, as a new user meets them."""

import json
import re
import signal
import subprocess

import pytest

from regrasp_edge.bundle.archive import load_bundle
from regrasp_edge.headsets.cyton_protocol import USUAL_POSITIONS
from support.commands import command, run, run_json

FAST = ("--source", "sim", "--fast", "--trials", 2, "--gap", "3:3", "--cue", 4)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    (folder / "SYNTHETIC.txt").touch()  # As an earlier demo left it.
    (folder / "calibration.bdf").touch()
    (folder / "notes.txt").touch()
    return folder, run("regrasp", "demo", "--out", folder).stdout


def test_the_demo_closes_a_hand_says_that_it_is_synthetic_and_its_files_are_real(demo, tmp_path):
    folder, shown = demo
    assert "synthetic" in shown.splitlines()[0]
    assert "[##################..] closed" in shown
    assert int(re.search(r"on (\d+) of \d+ cues", shown)[1]) >= 3
    assert (folder / "notes.txt").exists()
    status = run_json("regrasp-edge", "status", "--state", folder / "device")
    bundle = load_bundle(folder / "demo.regrasp")
    assert status["bundle"] == bundle.id
    assert set(bundle.manifest.channels) <= set(USUAL_POSITIONS)  # So `emulate cyton` serves it.

    run("regrasp", "calibrate", *FAST, "--out", tmp_path / "day.bdf")
    found = run_json("regrasp", "replay", folder / "demo.regrasp", tmp_path / "day.bdf")
    assert (found["cues"], found["hits"]) == (2, 2)
    assert {"rest_minutes", "false_activations", "other_cue_activations"} < found.keys()


def test_the_demo_never_replaces_files_that_are_not_its_own(tmp_path):
    (tmp_path / "calibration.bdf").write_text("a patient's")
    assert "in the way" in run("regrasp", "demo", "--out", tmp_path, status=2).stderr
    assert (tmp_path / "calibration.bdf").read_text() == "a patient's"


def test_a_calibration_on_the_device_goes_with_its_records(tmp_path):
    options = ("--classes", "left,right", "--events", "--state", tmp_path)
    events = map(json.loads, run("regrasp-edge", "calibrate", *FAST, *options).stdout.splitlines())
    labels = [event["label"] for event in events if event["event"] == "trial"]
    assert sorted(labels) == ["left", "left", "right", "right"]
    [path] = (tmp_path / "records").glob("*.bdf")
    assert run_json("regrasp", "inspect", path)["cues"] == {"left": 2, "right": 2}


@pytest.mark.realtime
def test_ctrl_c_keeps_the_trials_so_far(tmp_path):
    options = ("--source", "sim", "--cue", 2, "--events", "--out", tmp_path / "day.bdf")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command("regrasp", "calibrate", *options), **pipes) as calibration:
        next(line for line in calibration.stdout if '"recorded"' in line)
        calibration.send_signal(signal.SIGINT)
        shown = calibration.communicate(timeout=60)[1]
    assert calibration.returncode == 0
    assert "Get ready" in shown
    assert sum(run_json("regrasp", "inspect", tmp_path / "day.bdf")["cues"].values()) >= 1


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (("--out", "day.edf"), ".bdf"),
        (("--out", "taken.bdf"), "already exists"),
        (("--out", "day.bdf", "--gap", "1:2"), "--gap"),
        (("--out", "day.bdf", "--source", "cyton:dongle"), "Leave out --fast"),
    ],
)
def test_a_calibration_that_cannot_work_is_refused_before_it_starts(tmp_path, options, complaint):
    (tmp_path / "taken.bdf").touch()
    assert complaint in run("regrasp", "calibrate", *FAST, *options, status=2, cwd=tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["taken.bdf"]
