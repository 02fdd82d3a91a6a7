import contextlib
from unittest.mock import Mock

import pytest

from regrasp_edge.bundle.pairing import distrust, trust
from regrasp_edge.bundle.signature import fingerprint, public_key
from regrasp_edge.service import courier
from support.delivery import KEY, Home
from support.drill import wait_for


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setattr(courier, "LOOK_EVERY_S", 0.01)
    return Home(tmp_path)


def between_sessions(home):
    return contextlib.closing(courier.Courier(home.state, home.config, lambda: False))


def test_removing_a_trainer_makes_a_running_service_check_its_bundle_again(home):
    with between_sessions(home) as watching:
        distrust(home.state, fingerprint(public_key(KEY)))
        wait_for(lambda: watching.bundle_changed, "the change")


def test_a_stick_that_was_left_in_is_visited_again_after_a_pairing(home, monkeypatch):
    monkeypatch.setattr(courier, "subprocess", processes := Mock())
    (home.stick / "bundle.regrasp").touch()
    with between_sessions(home):
        wait_for(lambda: processes.Popen.called, "the first visit")
        trust(home.state, "ab" * 32)
        wait_for(lambda: "pick-up" in processes.Popen.call_args.args[0], "another pick-up")
