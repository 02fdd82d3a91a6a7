"""Public data sets train from their original files, with options alone."""

import datetime
import json
import zipfile

import edfio
import numpy as np
import pytest
from scipy.signal import resample_poly

from regrasp_edge.bundle.archive import load_bundle
from regrasp_edge.headsets.synthetic import SyntheticPerson
from regrasp_trainer.cli import main
from support.needs import shared_data
from support.saved_files import write_edf, write_table

QUICK = """
format = 1
description = "One small member, since the reading is what is tested."
channels = ["C3", "C4"]
[windows]
length_s = 1.0
hop_s = 1.0
span_s = [0.5, 4.0]
[[features]]
use = "lagged-covariance"
[[members]]
use = "lda"
[fusion]
use = "mean"
"""


@pytest.fixture
def regrasp(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "quick.toml").write_text(QUICK)

    def call(command, files, options=""):
        common = {"train": "--recipe quick.toml --out m.regrasp", "evaluate": ""}[command]
        bundle = ["m.regrasp"] * (command == "evaluate")
        words = [command, *bundle, *map(str, files), *f"{options} {common} --json".split()]
        assert main(words) == 0
        return json.loads(capsys.readouterr().out)

    return call


def test_o3vr(regrasp, caplog):
    files = [
        shared_data("graz-2005/O3VR.gdf"),
        "--cues",
        shared_data("graz-2005/true_labels_O3VR.txt"),
    ]
    trained = regrasp("train", files, "--trials 321:480 --cue-offset -2 --classes left,right")
    assert trained["trials"] > 150 and trained["above_chance"]
    # The converted file has its cues in place already, so the offset must not be applied again.
    assert regrasp("evaluate", [shared_data("graz-2005/O3-second.edf")])["accuracy"] > 0.7
    assert "same as trials" not in caplog.text


def test_bci_competition_2_set_3(regrasp, caplog):
    path = shared_data("graz-2003/BCIcomp2dataset3.mat")
    typed = "--rate 128 --unit 100uV --cue-offset 3 --rename C3,Cz,C4 --label 1=left,2=right"
    assert regrasp("train", [path], f"{typed} --trials 1:140")["above_chance"]
    remembered = regrasp("evaluate", [path], "--trials 131:280")
    assert "10 of the 150 trials in BCIcomp2dataset3.mat are the same" in caplog.text
    converted = regrasp("evaluate", [shared_data("graz-2003/A2-test-epo.fif")])
    assert converted["accuracy"] > 0.7
    assert remembered["labels"][10:] == converted["labels"]


def test_physionet_runs_whose_codes_mean_different_tasks(regrasp):
    r04, r06, r08, r10, r12 = (shared_data(f"eegmmidb/S001R{n:02}.edf") for n in (4, 6, 8, 10, 12))
    typed = "--label T0=rest --label T1,T2=hand@R04,R08,R12 --label T1=hand,T2=feet@R06,R10"
    trained = regrasp("train", [r04, r06, r08, r10], f"{typed} --force")
    assert trained["classes"] == ["feet", "hand", "rest"]
    assert trained["trials"] + trained["dropped"] == 120
    assert regrasp("evaluate", [r12])["labels"] == ["rest", "hand"] * 15


def test_formats_rates_and_channel_orders_train_together_and_no_name_gets_out(regrasp, tmp_path):
    person = SyntheticPerson(3, ("C3", "C4"), 250)
    cues = [(7 * trial, 4, label) for trial, label in enumerate(["left", "right"] * 8)]

    def run():
        pieces = []
        for _, _, label in cues:
            person.cue(label, 4)
            pieces.append(person.read(7 * 250))
        return np.hstack(pieces)

    patient = edfio.Patient(name="Zenobia_Quill", birthdate=datetime.date(1941, 7, 23))
    c3, c4 = run()
    remark = (1, 0, "Zenobia coughs")
    write_edf(
        tmp_path / "Zenobia.edf",
        {"EEG C3-REF": c3, "EEG C4-REF": c4},
        [*cues, remark],
        patient=patient,
    )
    c3, c4 = (resample_poly(uv, 4, 5, padtype="mean") for uv in run())
    marks = {200 * onset_s: label.upper() for onset_s, _, label in cues}
    columns = {"c4": c4, "c3": c3, "marker": [marks.get(i, "") for i in range(len(c3))]}
    write_table(tmp_path / "second.csv", columns, ["Patient: Zenobia Quill, born 1941-07-23"])

    trained = regrasp("train", ["Zenobia.edf", "second.csv"], "--rate 200")
    assert trained["trials"] + trained["dropped"] == 32 and trained["above_chance"]
    assert load_bundle(tmp_path / "m.regrasp").manifest.channels == ("C3", "C4")
    with zipfile.ZipFile(tmp_path / "m.regrasp") as archive:
        written = [archive.read(name) for name in archive.namelist()]
    written += [report.read_bytes() for report in tmp_path.glob("*.html")]
    for secret in (b"Zenobia", b"Quill", b"1941-07", b"JUL-1941"):
        assert not any(secret in content for content in written)
