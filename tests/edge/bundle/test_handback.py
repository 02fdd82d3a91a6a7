"""Records going out on a stick, and `reset`, which must not lose them."""

import errno
import json
import os
import pty
import sqlite3
from contextlib import closing

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from regrasp_edge.bundle import handback, media, stick
from regrasp_edge.bundle.handback import is_collected, portable, uncollected
from regrasp_edge.bundle.pairing import trusted_keys
from regrasp_edge.bundle.signature import public_key
from regrasp_edge.commands import reset
from regrasp_edge.errors import InputError
from regrasp_edge.journal.log import Log
from regrasp_edge.journal.rows import LoggedFault
from regrasp_edge.orthosis.fit import save_fit, simulated_fit
from regrasp_edge.service.lock import hardware_lock
from support.commands import run, run_json
from support.delivery import KEY, packed, session


def hand_back(home):
    media.hand_back(home.state, home.config)


def copies(home):
    return sorted((home.stick / stick.RECORDS).glob("*/*"))


def test_records_go_only_to_a_stick_that_a_paired_trainer_signed(home):
    recording = home.do_session(1)
    hand_back(home)
    stick.write_pass(home.stick, Ed25519PrivateKey.generate())
    [path] = home.stick.iterdir()
    hand_back(home)
    forged = json.loads(path.read_text())
    forged["signature"]["key"] = public_key(KEY)
    path.write_text(json.dumps(forged))
    stick.write_pass(home.card, KEY)
    hand_back(home)
    assert list(home.stick.iterdir()) == [path]
    assert len(list(home.card.iterdir())) == 1

    stick.write_pass(home.stick, KEY)
    hand_back(home)
    assert copies(home)[0].read_bytes() == recording.read_bytes()
    assert uncollected(home.state) == []


def test_a_log_in_use_arrives_whole_as_one_file(home):
    home.do_session(1)
    stick.write_pass(home.stick, KEY)
    with closing(Log(home.state.records)) as log:
        log.save([session(2)])  # Still only in the write-ahead file.
        hand_back(home)
    [_, copy] = copies(home)
    with closing(sqlite3.connect(f"file:{copy}?immutable=1", uri=True)) as db:
        assert db.execute("SELECT number FROM sessions").fetchall() == [(1,), (2,)]


def test_a_damaged_log_goes_as_it_is(home):
    home.do_session(1)
    [log] = home.state.records.glob("*.sqlite")
    log.write_bytes(b"spoilt" + log.read_bytes()[6:])
    handback.copy_records(home.state, home.stick / stick.RECORDS)
    assert copies(home)[1].read_bytes() == log.read_bytes()


def test_only_new_work_makes_a_file_uncollected_again(home):
    first = home.do_session(1)
    stick.write_pass(home.stick, KEY)
    hand_back(home)
    written_ns = copies(home)[0].stat().st_mtime_ns
    nowhere = dict.fromkeys(("session", "recording", "at_s", "person", "date"))
    with closing(Log(home.state.records)) as log:
        log.save([LoggedFault(id="f", number=1, code="headset-missing", message="", **nowhere)])
    assert uncollected(home.state) == []

    second = home.do_session(2)
    assert [path.suffix for path in uncollected(home.state)] == [".sqlite", ".bdf"]
    hand_back(home)
    assert copies(home)[0].stat().st_mtime_ns == written_ns
    second.write_bytes(second.read_bytes() + b"more")
    assert is_collected(home.state, first)
    assert not is_collected(home.state, second)


def test_what_did_not_fit_on_the_stick_stays_uncollected(home, monkeypatch):
    _, second = home.do_session(1), home.do_session(2)
    stick.write_pass(home.stick, KEY)
    replace = os.replace

    def fill_up(draft, path):
        if path.name == second.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        replace(draft, path)

    monkeypatch.setattr(os, "replace", fill_up)
    hand_back(home)
    assert uncollected(home.state) == [second]
    assert len(copies(home)) == 2
    assert "No space left" in (home.stick / stick.RECORDS_RESULT).read_text()


@pytest.mark.parametrize("name", ["..", "a/b", "a\\b", "12:30.bdf", "what?", "end.", ".hidden"])
def test_a_name_that_fat_would_refuse_is_changed_once(name):
    assert name != portable(name) == portable(portable(name))


def test_reset_keeps_uncollected_records_and_then_clears_only_the_person(home):
    state = ("--state", home.state.root)
    home.install(packed())
    save_fit(home.state.fit, simulated_fit())
    recording = home.do_session(1)
    assert "not collected" in run("regrasp-edge", "reset", *state, status=2, input="").stderr
    assert recording.exists()
    assert home.state.fit.exists()

    assert run_json("regrasp-edge", "records", "--to", home.stick, *state)["uncollected"] == []
    with hardware_lock(home.state, "run"):
        assert "Stop it first" in run("regrasp-edge", "reset", *state, status=1, input="").stderr
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"\ny\n")
    assert "of P1? [y/N]" in run("regrasp-edge", "reset", *state, status=2, stdin=terminal).stdout
    assert recording.exists()
    run("regrasp-edge", "reset", *state, stdin=terminal)
    os.close(keyboard)
    os.close(terminal)

    left = {path.name for path in home.state.root.rglob("*") if path.parent.name != "trainers"}
    assert left == {"config.toml", "trainers", "bundles", "slots.json", "lock", "hardware.lock"}
    assert "P1" not in (home.state.bundles / "slots.json").read_text()
    assert trusted_keys(home.state) == [public_key(KEY)]
    home.install(packed(person="P2"))


def test_a_forced_reset_still_warns_and_can_name_the_next_person(home):
    recording = home.do_session(1)
    done = run("regrasp-edge", "reset", "--force", "--person", "P2", "--state", home.state.root)
    assert "not collected" in done.stderr
    assert not recording.exists()
    with pytest.raises(InputError, match="this device is for P2"):
        home.install(packed(person="P1"))


def test_two_people_with_no_pseudonym_never_share_a_folder(home):
    for _ in range(2):
        home.do_session(1)
        handback.copy_records(home.state, home.stick / stick.RECORDS)
        reset.clear(home.state, None)
    assert len({path.parent for path in copies(home)}) == 2
