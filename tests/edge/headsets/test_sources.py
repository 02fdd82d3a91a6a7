import pytest

from regrasp_edge.errors import InputError
from regrasp_edge.headsets.settings import HeadsetSettings, place_channels
from regrasp_edge.headsets.sources import SourceName, name_source, open_source, require_own_headset
from regrasp_edge.schema import convert

BOUND = HeadsetSettings(source="ganglion:AA:BB:CC:DD:EE:FF")


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (None, ("ganglion", "AA:BB:CC:DD:EE:FF")),
        ("ganglion", ("ganglion", "AA:BB:CC:DD:EE:FF")),
        ("ganglion:11:22", ("ganglion", "11:22")),
        ("cyton", ("cyton", "")),
    ],
)
def test_a_device_is_bound_to_its_own_headset(spec, expected):
    assert name_source(spec, BOUND) == SourceName(*expected)


@pytest.mark.parametrize("kind", ["ganglion", "lsl"])
def test_whichever_headset_is_found_may_not_move_a_real_hand(kind):
    with pytest.raises(InputError, match="someone else's headset"):
        require_own_headset(SourceName(kind, ""))
    require_own_headset(SourceName(kind, "mine"))


@pytest.mark.parametrize(
    ("spec", "settings", "needs", "message"),
    [
        (None, {}, [], "No headset is chosen"),
        ("cytn", {}, [], "Did you mean 'cyton'"),
        ("sim:-1", {}, [], "not a seed"),
        ("cyton:nowhere", {}, ["C3", "Cz"], "The Cyton has no Cz"),
        ("cyton:nowhere", {"daisy": False}, ["F3"], "The Cyton has no F3"),
        ("cyton:nowhere", {"positions": {"17": "C3"}}, [], "'17', but the headset has 1 to 16"),
        ("cyton:nowhere", {"positions": {"3": "C3", "C3": "C4"}}, [], "channel 3 twice"),
    ],
)
def test_mistakes_are_named_before_any_hardware_is_touched(spec, settings, needs, message):
    with pytest.raises(InputError, match=message):
        open_source(spec, HeadsetSettings(**settings), needs)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"positions": {"1": "C3", "2": "c3"}}, "two channels are at C3"),
        ({"positions": {"1": " "}}, "channel 1 has no position"),
        ({"gain": 3}, "'gain' cannot be 3"),
    ],
)
def test_bad_settings(table, message):
    with pytest.raises(InputError, match=message):
        convert(table, HeadsetSettings, "config.toml")


def test_positions_are_the_whole_montage_in_the_headsets_order():
    settings = HeadsetSettings(positions={"f4": "c4", "1": "Cz"})
    assert list(place_channels(["AF3", "F3", "F4"], settings).items()) == [(0, "Cz"), (2, "C4")]


def test_the_synthetic_person_has_whatever_channels_are_needed():
    source = open_source("sim", HeadsetSettings(), ["FC5", "EXG 2"])
    [connected] = source.poll(100.0)
    assert connected.layout.channels == ("FC5", "EXG 2")
    assert sum(e.uv.shape[1] for n in range(101) for e in source.poll(100 + n * 0.02)) == 500
