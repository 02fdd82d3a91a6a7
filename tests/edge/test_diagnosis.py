"""`regrasp-edge doctor`."""

import os
import shutil
import subprocess

import pytest

from regrasp_edge import diagnosis
from regrasp_edge.bundle.slots import slot_path
from regrasp_edge.cli import main
from regrasp_edge.diagnosis import diagnose
from regrasp_edge.orthosis.fit import save_fit, simulated_fit
from regrasp_edge.service.lock import hardware_lock
from support.commands import command, run, run_json
from support.delivery import Home, packed
from support.guard_sim import GuardSim
from support.wired_panel import WiredPanel

HARDWARE = ("headset", "guard", "button", "sound")
BENCH = "orthosis.kind = 'sim'\npanel.sound = false\n"


@pytest.fixture
def home(tmp_path):
    home = Home(tmp_path)
    home.configure(BENCH)
    return home


def findings(home):
    return {each.check: f"{each.verdict}: {each.message}" for each in diagnose(home.state)}


@pytest.mark.realtime
def test_a_whole_device_is_ready_and_then_each_broken_part_is_named(home, tmp_path):
    panel = WiredPanel(tmp_path / "panel")
    player = tmp_path / "panel" / "aplay"
    player.write_text("#!/bin/sh\n")
    player.chmod(0o755)
    env = os.environ | panel.env | {"PATH": f"{player.parent}:{os.environ['PATH']}"}
    doctor = ("regrasp-edge", "doctor", "--state", home.state.root)
    emulate = command("regrasp", "emulate", "cyton", "--follow", "--link", tmp_path / "cyton")
    with GuardSim(tmp_path / "guard") as guard, guard.in_real_time():
        with subprocess.Popen(emulate, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as cyton:
            source = cyton.stdout.readline().decode().strip()
            home.configure(f"headset.source = '{source}'\northosis.port = '{guard.port}'")
            save_fit(home.state.fit, simulated_fit())
            home.install(packed())
            said = run(*doctor, env=env).stdout
        assert said.endswith("Ready for therapy.\n")
        assert "8 channels at 250 Hz" in said

        guard.circuit.stop_pressed = True
        panel.set_button(down=True)
        player.write_text("#!/bin/sh\necho no such device >&2; exit 1\n")
        checks = run_json(*doctor, env=env, status=1)["checks"]
        assert not guard.switchings
    faults = {name: each["message"] for name, each in checks.items() if each["verdict"] == "fault"}
    assert tuple(faults) == HARDWARE
    for name, remedy in zip(HARDWARE, ("cyton", "stop button", "pin 17", "aplay -L"), strict=True):
        assert remedy in faults[name]


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("headset.soruce = 'cyton'", "'headset.soruce'. Did you mean 'source'?"),
        ("panel.volume = 11", "'panel.volume' must be a number <= 1"),
        ("orthosis.kind = 'gaurd'", "Did you mean 'guard'?"),
        ("headset.source = cyton", "line 1"),
    ],
)
def test_a_mistaken_setting_is_named_and_no_port_is_opened_on_a_guess(home, setting, words):
    home.configure(setting)
    found = findings(home)
    assert found["configuration"].startswith("fault")
    assert words in found["configuration"]
    assert all(found[name].startswith("skipped") for name in HARDWARE)
    assert found["pairing"].startswith("ok")


def test_a_device_with_no_guard_is_never_called_ready_for_therapy(home, monkeypatch, capsys):
    monkeypatch.setattr(diagnosis._Exam, "headset", lambda _: "It sends.")
    monkeypatch.setattr(diagnosis._Exam, "bundle", lambda _: "It passes.")
    assert main(["doctor", "--state", str(home.state.root)]) == 0
    assert capsys.readouterr().out.endswith("not for use on a person. See: guard.\n")


def test_it_leaves_the_ports_to_a_running_service(home):
    home.install(packed())
    with hardware_lock(home.state, "run"):
        found = findings(home)
    assert all("skipped: The service is using" in found[name] for name in HARDWARE)
    assert found["bundle"].startswith("ok")


def test_a_missing_or_damaged_bundle_and_a_missing_trainer_have_their_remedies(home):
    assert "regrasp flash" in findings(home)["bundle"]
    slot_path(home.state, home.install(packed())).write_bytes(b"")
    shutil.rmtree(home.state.trainers)
    found = findings(home)
    assert "is damaged. Install it again" in found["bundle"]
    assert "regrasp pair" in found["pairing"]


def test_permissions(home, monkeypatch):
    home.state.root.chmod(0o755)
    assert "chmod 700" in findings(home)["permissions"]
    monkeypatch.setattr(os, "access", lambda path, _: path != home.state.trainers)
    assert f"cannot use {home.state.trainers}. Run: sudo chown" in findings(home)["permissions"]
    home.state.lock.unlink()
    monkeypatch.setattr(os, "geteuid", lambda: 54321)
    assert "another user's" in findings(home)["permissions"]
    assert not home.state.lock.exists()


def test_an_untrusted_clock_and_a_small_card_are_warnings(home, monkeypatch):
    usage = shutil.disk_usage(home.state.root)._replace(free=1_000_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    monkeypatch.setattr(diagnosis, "trusted_now", lambda: None)
    found = findings(home)
    assert found["clock"].startswith("warning: Nothing vouches")
    assert found["records"].startswith("warning")
    assert "room for 44 hours" in found["records"]
