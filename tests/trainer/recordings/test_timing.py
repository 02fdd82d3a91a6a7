"""Rates, gaps and losses, from timestamps and counters."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.timing import lost_by_counter, measure_rate
from support.saved_files import (
    has_note,
    noise,
    pulses,
    read,
    samples,
    stretches,
    timed,
    write_table,
)

N = 3000
UV = noise(N, 1)[0]
TIME_S = np.arange(N) / 250


def clock(seconds):
    return f"{int(seconds // 3600 % 24):02}:{int(seconds // 60 % 60):02}:{seconds % 60:06.3f}"


def without(columns, lost):
    return {name: np.delete(values, lost) for name, values in columns.items()}


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [
        ("time", TIME_S + 10),
        ("time", TIME_S * 1000),
        ("Time (ms)", TIME_S * 1000),
        ("t", TIME_S * 1e6),
        ("timestamp", TIME_S + 1.7e9),
        ("timestamp", ((TIME_S + 1.7e9) * 1000).round()),
        ("timestamp_ns", np.arange(N) * 4_000_000 + 1_700_000_000_000_000_000),
        ("Time", [clock(86_395 + time_s) for time_s in TIME_S]),  # Across midnight.
        ("datetime", [f"2024-03-04T{clock(time_s)}+01:00" for time_s in TIME_S]),
    ],
)
def test_the_rate_from_any_kind_of_timestamp(tmp_path, heading, stamps):
    recording = read(write_table(tmp_path / "run.csv", {heading: stamps, "C3": UV}))
    assert (recording.layout.rate_hz, stretches(recording)) == (250, [(0, N)])


@given(
    st.sampled_from([125, 128, 200, 250, 256, 500, 512, 1000, 1024]),
    st.sampled_from([1, 4, 12, 60]),
    st.floats(-0.002, 0.002),
)
def test_rounded_bursts_on_a_drifting_clock_give_the_nominal_rate(rate_hz, burst, drift):
    stamps_s = np.arange(60 * rate_hz) // burst * burst / rate_hz * (1 + drift)
    assert measure_rate(stamps_s.round(3)) == rate_hz


@pytest.mark.parametrize("stamps", [np.arange(N), ["1.70E+09"] * N, [""] * N])
def test_timestamps_that_show_no_rate_are_not_guessed_at(tmp_path, stamps):
    path = write_table(tmp_path / "run.csv", {"time": stamps, "C3": UV})
    with pytest.raises(InputError, match=r"3,000 rows of C3.*--rate"):
        read(path)
    assert stretches(read(path, "--rate", 250)) == [(0, N)]


def test_a_typed_rate_yields_to_a_stated_one_but_not_to_timestamps(tmp_path):
    stated = write_table(tmp_path / "a.csv", {"C3": UV}, ["fs = 250"])
    assert read(stated, "--rate", 256).layout.rate_hz == 250
    assert has_note(read(stated, "--rate", 256), "--rate is not used")
    stamped = read(write_table(tmp_path / "b.csv", {"time": TIME_S, "C3": UV}), "--rate", "256Hz")
    assert stamped.layout.rate_hz == 256
    assert has_note(stamped, "timestamps give 250 Hz")


def test_a_stated_rate_that_the_timestamps_contradict_can_be_corrected(tmp_path):
    path = write_table(tmp_path / "a.csv", {"time": TIME_S * 2, "C3": UV}, ["fs = 250"])
    assert has_note(read(path), "states 250 Hz but its timestamps give 125 Hz")
    assert stretches(read(path, "--rate", 125)) == [(0, N)]


@pytest.mark.parametrize(
    "witness",
    [
        {"time": TIME_S},
        {"counter": np.arange(N) % 256},
        {"counter": np.arange(N) * 2 % 256},
        {"time": np.arange(N) // 10 / 25, "counter": np.arange(N) % 256},
    ],
    ids=["timestamps", "counter", "counter in twos", "bursts and counter"],
)
def test_short_losses_are_bridged_and_long_ones_start_a_segment(tmp_path, witness):
    wave = (50 * np.sin(2 * np.pi * 10 * TIME_S) + UV / 50).round(3)
    columns = witness | {"C3": wave, "marker": pulses(N, {2000: 1})}
    path = write_table(tmp_path / "run.csv", without(columns, [500, 501, 502, *range(1000, 1100)]))
    recording = read(path, "--rate", 250)
    assert stretches(recording) == [(0, 1000), (4.4, 1900)]
    assert (recording.losses.bridged, recording.losses.gaps, recording.losses.in_gaps) == (
        3,
        1,
        100,
    )
    np.testing.assert_allclose(recording.segments[0].uv[0], wave[:1000], atol=3)
    assert timed(recording) == [(8, 0, "1")]


def test_timestamps_reveal_a_loss_of_whole_turns_of_the_counter(tmp_path):
    columns = {"time": np.arange(N) // 8 * 8 / 250, "counter": np.arange(N) % 256, "C3": UV}
    recording = read(write_table(tmp_path / "run.csv", without(columns, range(1000, 1512))))
    assert [n for _, n in stretches(recording)] == [1000, 1488]
    assert recording.segments[1].start_s == pytest.approx(1512 / 250, abs=0.02)


def test_a_stall_that_catches_up_loses_nothing(tmp_path):
    arrival_s = np.where((TIME_S > 4) & (TIME_S < 5), 5, TIME_S)
    recording = read(write_table(tmp_path / "run.csv", {"time": arrival_s, "C3": UV}))
    assert (recording.layout.rate_hz, stretches(recording)) == (250, [(0, N)])


def test_runs_pasted_together_are_not_joined(tmp_path):
    recording = read(write_table(tmp_path / "run.csv", {"time": TIME_S % 6, "C3": UV}))
    assert stretches(recording) == [(0, 1500), (6, 1500)]
    assert (samples(recording)[0] == UV).all()


def test_a_timestamp_from_another_year_is_refused_at_once(tmp_path):
    path = write_table(tmp_path / "run.csv", {"time": TIME_S + 1e8 * (TIME_S > 5), "C3": UV})
    with pytest.raises(InputError, match="over the limit of 31"):
        read(path)


@given(st.sets(st.integers(1, 1998), max_size=30), st.sampled_from([128, 129, 201, 256]))
def test_a_counter_counts_every_lost_sample(lost, period):
    kept = np.delete(np.arange(2000), sorted(lost))
    assert (lost_by_counter((kept % period).astype(float)) == np.diff(kept) - 1).all()


def test_a_counters_own_regular_jump_is_no_loss():
    ganglion = np.tile([0, *np.repeat(np.arange(101, 201), 2)], 10)
    assert not lost_by_counter(ganglion.astype(float)).any()


def test_numbers_that_do_not_count_are_no_counter():
    assert lost_by_counter(UV.round()) is None
    assert lost_by_counter(np.zeros(100)) is None
