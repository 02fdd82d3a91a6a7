"""The appliance's `regrasp-edge` wrapper, with stand-ins for the programs that need root."""

import os
import shutil
import signal
import subprocess

import pytest

from support.needs import ROOT

STAND_INS = {
    "id": 'echo "${AS_UID:-0}"',
    "sudo": 'shift; echo sudo >>"$LOG"; AS_UID=0 exec "$WRAPPER" "$@"',
    "systemctl": 'case "$*" in *is-enabled*) exit "${DISABLED:-0}";; esac; echo "$*" >>"$LOG"',
    "runuser": 'shift 6; echo "regrasp-edge $*" >>"$LOG"; echo running; cat; exit "${STATUS:-0}"',
}
STOP, START = "stop regrasp.service", "--no-block start regrasp.service"


class Wrapper:
    def __init__(self, folder):
        for name, body in STAND_INS.items():
            (folder / name).write_text(f"#!/bin/sh\n{body}\n")
            (folder / name).chmod(0o755)
        self.path = shutil.copy(ROOT / "deploy" / "regrasp-edge", folder)
        self.log = folder / "log"
        self.env = {"PATH": f"{folder}:/usr/bin:/bin", "LOG": self.log, "WRAPPER": self.path}

    def run(self, *words, **env):
        command = [self.path, *words]
        return subprocess.run(command, input="", capture_output=True, text=True, env=self.env | env)

    def start(self, *words):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        process = subprocess.Popen([self.path, *words], **pipes, env=self.env, process_group=0)
        assert process.stdout.readline() == b"running\n"
        return process

    def calls(self):
        return self.log.read_text().splitlines()


@pytest.fixture
def wrapper(tmp_path):
    return Wrapper(tmp_path)


@pytest.mark.parametrize("command", ["doctor", "check", "fit", "calibrate", "reset"])
def test_the_service_gives_way_and_comes_back_even_after_a_failure(wrapper, command):
    assert wrapper.run(command, STATUS="2").returncode == 2
    assert wrapper.calls() == [STOP, f"regrasp-edge {command}", START]


@pytest.mark.parametrize("words", ["status", "install -", "records --send", "fit --help", ""])
def test_other_commands_never_interrupt_a_session(wrapper, words):
    assert wrapper.run(*words.split()).returncode == 0
    assert wrapper.calls() == [f"regrasp-edge {words}"]


def test_a_disabled_service_stays_off(wrapper):
    wrapper.run("fit", DISABLED="1")
    assert START not in wrapper.calls()


def test_the_service_comes_back_when_the_cable_is_pulled(wrapper):
    with wrapper.start("check") as process:
        os.killpg(process.pid, signal.SIGHUP)
    assert wrapper.calls()[-1] == START


def test_a_second_command_does_not_start_the_service_under_the_first(wrapper):
    with wrapper.start("fit"):
        second = wrapper.run("doctor")
        assert second.returncode == 1
        assert "Let it finish" in second.stderr
        assert START not in wrapper.calls()


def test_a_bundle_is_read_as_the_therapist(wrapper, tmp_path):
    (tmp_path / "my bundle.regrasp").write_text("content")
    done = wrapper.run("install", tmp_path / "my bundle.regrasp", AS_UID="1000")
    assert done.stdout == "running\ncontent"
    assert wrapper.calls() == ["sudo", "regrasp-edge install -"]
