"""What a device does with its card and its sticks."""

import shutil

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from regrasp_edge.bundle import media, stick
from regrasp_edge.bundle.archive import unpack
from regrasp_edge.bundle.install import roll_back
from regrasp_edge.bundle.pairing import distrust, trusted_keys
from regrasp_edge.bundle.signature import fingerprint, public_key
from regrasp_edge.commands import reset
from support.delivery import packed, wrong_answers

STRANGER = Ed25519PrivateKey.generate()


def offer(folder, name="bundle.regrasp", **about):
    (folder / name).write_bytes(packed(**about))
    return unpack(packed(**about), "").id


def pick_up(home):
    return media.pick_up(home.state, home.config)


def result(home):
    return (home.stick / stick.RESULT).read_text()


def test_the_newest_bundle_on_card_or_stick_is_installed_once(home):
    offer(home.card, serial=1, cue_s=4)
    newest = offer(home.stick, "BUNDLE~1.REGRASP", serial=3)
    offer(home.stick, serial=2, cue_s=5)
    (home.stick / "._bundle.regrasp").write_bytes(b"left by macOS")
    (home.stick / "folder.regrasp").mkdir()
    assert pick_up(home)
    assert (home.slots.active, home.slots.previous, home.slots.note) == (newest, None, "")
    assert f"as bundle {newest}" in result(home)
    assert not pick_up(home)
    assert [path.name for path in home.card.iterdir()] == ["bundle.regrasp"]


def test_a_stick_left_in_does_not_undo_a_rollback_until_it_is_signed_again(home):
    old = home.install(packed(serial=1))
    new = offer(home.stick, serial=2, cue_s=5)
    assert pick_up(home)
    roll_back(home.state)
    assert not pick_up(home)
    assert home.slots.active == old
    assert "regrasp prescribe" in result(home)
    offer(home.stick, serial=3, cue_s=5)
    assert pick_up(home)
    assert home.slots.active == new


def test_a_stick_left_in_does_not_undo_a_reset(home):
    offer(home.stick)
    pick_up(home)
    reset.clear(home.state, None)
    assert not pick_up(home)


def test_a_bundle_that_fails_is_tried_once_and_the_reason_stays_on_the_stick(home):
    old = home.install(packed(serial=1))
    offer(home.stick, serial=2, files=wrong_answers())
    for _ in range(2):
        assert not pick_up(home)
        assert "failed its self-test" in result(home)
    assert "already tried" in result(home)
    assert home.slots.active == old


def test_a_bundle_refused_for_the_configuration_is_taken_once_that_is_mended(home):
    home.configure('[headset]\nsource = "cyton"')
    offer(home.stick, headset="lsl")
    assert not pick_up(home)
    home.configure('[headset]\nsource = "lsl:mine"')
    assert pick_up(home)


def test_a_strangers_or_another_persons_serial_blocks_nothing(home):
    home.install(packed(serial=1))
    offer(home.stick, "a.regrasp", serial=10**15, key=STRANGER)
    offer(home.stick, "b.regrasp", serial=10**15, person="P2")
    (home.stick / "c.regrasp").write_bytes(packed()[:500])
    assert not pick_up(home)
    for reason in ("not paired", "is for P2", "cut short"):
        assert reason in result(home)
    offer(home.stick, serial=2, cue_s=5)
    assert pick_up(home)


def test_a_device_with_nobody_yet_does_not_guess_between_people(home):
    offer(home.stick, "a.regrasp", serial=1, person="P1")
    offer(home.stick, "b.regrasp", serial=2, person="P2")
    assert not pick_up(home)
    assert "several people" in result(home)


def test_a_key_pairs_from_the_devices_own_card_only_and_a_removal_lasts(home):
    key = public_key(STRANGER)
    stick.write_key(home.stick, key)
    stick.write_pass(home.card, STRANGER)  # All that `flash` leaves.
    offer(home.stick, key=STRANGER)
    assert not pick_up(home)
    stick.write_key(home.card, key)
    assert pick_up(home)
    distrust(home.state, fingerprint(key))
    pick_up(home)
    assert key not in trusted_keys(home.state)


def test_the_fingerprint_changes_on_insertion_and_removal_but_not_by_the_devices_own_hand(home):
    empty = media.fingerprint(home.config)
    offer(home.stick)
    inserted = media.fingerprint(home.config)
    pick_up(home)
    assert empty != inserted == media.fingerprint(home.config)
    shutil.rmtree(home.stick.parent)
    assert media.fingerprint(home.config) == empty
    assert not pick_up(home)
