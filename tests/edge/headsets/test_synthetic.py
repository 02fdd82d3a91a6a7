import numpy as np
import pytest
from scipy.signal import welch

from regrasp_edge.headsets.synthetic import SyntheticPerson

MU, BETA = (9, 12), (17, 25)


def power(uv, band):
    hz, density = welch(uv, 250, nperseg=250)
    return density[:, (band[0] <= hz) & (hz <= band[1])].sum(axis=1)


def change(act, band=MU, skip_s=2, duration_s=20, **options):
    """Power at C3, Cz and C4 after `act`, over that of the same day left in peace."""
    person, twin = SyntheticPerson(**options), SyntheticPerson(**options)
    act(person)
    acted, calm = (
        p.read(round(250 * duration_s))[:, round(250 * skip_s) :] for p in (person, twin)
    )
    return power(acted, band) / power(calm, band)


def test_a_seed_gives_the_same_samples_however_they_are_read():
    whole, pieces = SyntheticPerson(1), SyntheticPerson(1)
    for person in (whole, pieces):
        person.practise(["left", "right"])
        person.cue("right", 2)
        person.clench(0.5)
    read = np.hstack([pieces.read(n) for n in [0, 1, 7, 492, 1500, 3, 7997]])
    np.testing.assert_allclose(read, whole.read(10_000), atol=1e-9)
    assert not np.allclose(SyntheticPerson(2).read(100), SyntheticPerson(1).read(100))


@pytest.mark.parametrize("band", [MU, BETA])
@pytest.mark.parametrize(("label", "row"), [("right", 0), ("grasp", 0), ("feet", 1), ("Left", 2)])
def test_imagining_quietens_the_matching_cortex(label, row, band):
    ratio = change(lambda person: person.cue(label, 30), band)
    assert ratio.argmin() == row
    assert ratio[row] < 0.55


def test_being_moved_looks_like_imagining_and_then_passes():
    assert change(lambda person: person.observe({"event": "move", "to": "open"}))[0] < 0.3

    def move_and_return(person):
        person.observe({"event": "move", "to": "open"})
        person.observe({"event": "move", "to": "rest"})

    assert change(move_and_return) == pytest.approx(1)


@pytest.mark.parametrize(("label", "imagines"), [("rest", True), ("right", False)])
def test_a_prompt_alone_has_only_a_brief_effect(label, imagines):
    def prompt(person):
        person.observe({"event": "cue", "label": label, "duration_s": 30})

    assert change(prompt, skip_s=0.3, duration_s=1.3, imagines=imagines)[0] < 0.6
    assert change(prompt, imagines=imagines) == pytest.approx(1)


def test_practice_needs_no_prompt():
    assert change(lambda p: p.practise(["rest", "right"]), skip_s=6, duration_s=10)[0] < 0.3


def test_the_background_falls_as_one_over_f_and_blinks_are_frontal():
    uv = SyntheticPerson(channels=["Oz", "Fp1"]).read(250 * 200)
    hz, density = welch(uv[0], 250, nperseg=500)
    between = (hz >= 2) & (hz <= 25)
    assert np.polyfit(np.log(hz[between]), np.log(density[between]), 1)[0] == pytest.approx(-1, 0.2)
    back, front = power(uv, (1, 4))
    assert front > 10 * back
