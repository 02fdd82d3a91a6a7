"""The real service fails in mid-movement, and the real firmware's pins show what the hand gets.

Deadlines are on the simulated chip's clock, which a busy machine slows along with everything else.
"""

import os
import signal
import subprocess
import time

import pytest

from regrasp_edge.orthosis.fit import load_fit
from regrasp_edge.orthosis.memory_file import load_memory
from support.commands import command
from support.drill import FIT, REST_US, Drill, wait_for
from support.guard_sim import GuardSim
from support.wired_panel import WiredPanel

pytestmark = pytest.mark.realtime


@pytest.fixture
def drill(tmp_path):
    with Drill(tmp_path) as drill:
        drill.start_grasp()
        yield drill


def assert_stays_off(drill):
    n_switchings = len(drill.guard.switchings)
    time.sleep(1)
    assert len(drill.guard.switchings) == n_switchings and not drill.guard.power


def assert_returned_to_rest(drill):
    drill.wait_for_cut()
    assert drill.guard.pulses[0][-1].width_us == pytest.approx(REST_US, abs=5)


def test_sigkill_then_a_restart_that_must_home(drill):
    drill.service.kill()
    killed_s = drill.guard.now_s
    assert drill.wait_for_cut().t_s - killed_s < 0.5
    drill.service.wait()

    drill.start_service()
    assert_stays_off(drill)
    for pulses in drill.guard.pulses:
        pulses.clear()
    drill.panel.press()
    wait_for(lambda: drill.guard.pulses[1], "the second servo to home")
    assert_returned_to_rest(drill)
    assert drill.guard.pulses[1][0].t_s - drill.guard.pulses[0][0].t_s > 0.5


def test_sigstop_then_sigcont(drill):
    drill.service.send_signal(signal.SIGSTOP)
    stopped_s = drill.guard.now_s
    assert drill.wait_for_cut().t_s - stopped_s < 0.5
    drill.service.send_signal(signal.SIGCONT)
    drill.wait_for_event("fault", code="expired")
    drill.wait_for_event("safe")
    assert_stays_off(drill)


def test_the_guard_is_unplugged(drill):
    drill.guard.unplug()
    unplugged_s = drill.guard.now_s
    assert drill.wait_for_cut().t_s - unplugged_s < 0.5
    drill.wait_for_event("fault", code="orthosis-lost")
    drill.guard.plug_in()
    assert_stays_off(drill)
    assert drill.service.poll() is None


def test_the_disk_fills(drill):
    drill.fill_disk()
    drill.wait_for_event("fault", code="disk")
    assert_returned_to_rest(drill)
    drill.panel.press()
    assert_stays_off(drill)
    assert drill.service.poll() is None
    assert load_memory(drill.state.safety)[0].parked_us is None


def test_sigterm_brings_the_hand_to_rest_and_parks_it(drill):
    drill.service.terminate()
    assert drill.service.wait(60) == 0
    assert_returned_to_rest(drill)
    memory, _ = load_memory(drill.state.safety)
    assert memory.parked_us == FIT.rest and memory.used_s > 0


def test_a_therapist_fits_a_hand_and_loses_the_connection(tmp_path):
    panel = WiredPanel(tmp_path / "panel")
    with GuardSim(tmp_path / "guard") as guard, guard.in_real_time():
        (tmp_path / "config.toml").write_text(f"[orthosis]\nport = '{guard.port}'\n")

        def start(*options):
            return subprocess.Popen(
                command("regrasp-edge", "fit", "--state", tmp_path, *options),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                env=os.environ | panel.env,
            )

        def press_after(fit, prompt):
            assert any(prompt in line for line in fit.stdout)
            time.sleep(0.2)  # A button that was never seen up makes no press.
            panel.press()

        def type_after_ready(fit, lines):
            assert any("ready to jog" in line for line in fit.stdout)
            print(*lines, sep="\n", file=fit.stdin, flush=True)

        with start("--servos", 1) as fit:
            press_after(fit, "Take the hand out")
            press_after(fit, "Press the button to power")
            type_after_ready(fit, ["pose rest", "1+++", "pose close", "save"])
            assert fit.wait(60) == 0
        assert load_fit(tmp_path / "fit.toml").poses == {"rest": (1500,), "close": (1530,)}
        assert max(pulse.width_us for pulse in guard.pulses[0]) == pytest.approx(1530, abs=5)

        with start() as fit:
            press_after(fit, "Press the button to power")  # It was parked, so there is no homing.
            type_after_ready(fit, ["1+++"])
            wait_for(lambda: (guard.width_us() or 0) > 1520, "the jog")
            fit.send_signal(signal.SIGHUP)
            assert fit.wait(60) == 130
        wait_for(lambda: not guard.power, "the power to go off")
        assert load_memory(tmp_path / "safety.json")[0].parked_us is None
