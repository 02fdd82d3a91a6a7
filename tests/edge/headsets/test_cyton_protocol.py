import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from regrasp_edge.headsets.cyton_protocol import CytonDecoder, impedance_kohm, int24
from support.headsets import gaps, joined
from support.needs import shared_data

UV_PER_COUNT = 0.022351744
FIRST_COUNTS = [1273897, -361216, -6843412, -6548147, 1234021, 2903910, -4851849, 278324]


def packet(number, count=None, footer=0xC0):
    value = (number if count is None else count).to_bytes(3, signed=True)
    return bytes([0xA0, number % 256]) + 8 * value + bytes(6) + bytes([footer])


def packets(numbers):
    return b"".join(map(packet, numbers))


def decode(data, **options):
    return CytonDecoder(range(16 if options.get("daisy") else 8), **options).feed(data, 0.0)


def counts(pieces, row=0):
    return np.rint(joined(pieces)[row] / UV_PER_COUNT).tolist()


def test_the_worked_example():
    example = bytes.fromhex(
        "A0 05 000001 FFFFFF 00117A FFEE86 7FFFFF 800000 000000 0000A0 0000 0000 1F40 C0"
    )
    uv = joined(decode(example + packet(6)))[:, 0]
    expected = np.array([1, -1, 4474, -4474, 8388607, -8388608, 0, 160])
    assert uv == pytest.approx(expected * UV_PER_COUNT, rel=1e-7)
    assert uv[2] == pytest.approx(100.0017, abs=1e-4)
    assert joined(decode(example + packet(6), gain=1))[:, 0] == pytest.approx(24 * uv)


@pytest.mark.parametrize(("name", "n"), [("stream_16samples", 16), ("stream_with_bad_end", 73)])
def test_real_captures(name, n):
    pieces = decode(shared_data(f"wire/{name}.raw").read_bytes())
    assert joined(pieces).shape == (8, n)
    assert gaps(pieces) == []
    assert joined(pieces)[:, 0] == pytest.approx(np.array(FIRST_COUNTS) * UV_PER_COUNT, rel=1e-7)
    assert joined(pieces)[0, 0] == pytest.approx(28473.82, abs=0.005)


def test_a_table_of_24_bit_values():
    table = np.loadtxt(shared_data("wire/24bit_patterns.txt"), dtype=int)
    assert int24(table[:, :3].astype(np.int8).tobytes()).tolist() == table[:, 3].tolist()


@pytest.mark.parametrize("n_cut", range(1, 20))
def test_a_packet_with_bytes_missing_is_one_lost_sample(n_cut):
    whole = shared_data("wire/stream_16samples.raw").read_bytes()
    pieces = decode(whole[: 5 * 33 + 10] + whole[5 * 33 + 10 + n_cut :])
    assert gaps(pieces) == [1]
    assert np.array_equal(joined(pieces), np.delete(joined(decode(whole)), 5, axis=1))


def test_markers_inside_the_data_do_not_capture_the_frame():
    decoy = int.from_bytes(b"\xc0\xa0\x07", signed=True)
    stream = b"".join(packet(number, decoy) for number in range(20))
    assert counts(decode(stream[2:])) == [decoy] * 19


def test_every_footer_is_accepted():
    stream = b"".join(packet(number, footer=0xC0 + number) for number in range(16))
    assert counts(decode(stream + packet(16, footer=0xCF))) == list(range(17))


def test_losses_are_counted_across_the_wrap():
    assert gaps(decode(packets([252, 253, 254, 257, 258, 300, 301]))) == [2, 41]


@pytest.mark.parametrize("n_lost", [256, 260, 700])
def test_the_clock_shows_whole_turns_of_the_counter(n_lost):
    decoder = CytonDecoder([0])
    decoder.feed(packets(range(10)), 0.04)
    late = decoder.feed(packets(range(10 + n_lost, 20 + n_lost)), (20 + n_lost) / 250 + 0.1)
    assert gaps(late) == [n_lost]


def test_a_backlog_is_not_a_loss():
    decoder = CytonDecoder([0])
    decoder.feed(packets(range(10)), 0.04)
    assert gaps(decoder.feed(packets(range(10, 400)), 1.6)) == []


def test_a_daisy_joins_odd_and_even_packets_and_drops_lone_halves():
    numbers = [n for n in range(263) if n not in (5, 10, 11)]
    pieces = decode(packets(numbers), daisy=True)
    odd = [n for n in range(1, 262, 2) if n not in (5, 9, 11)]
    assert counts(pieces, row=7) == odd
    assert counts(pieces, row=8) == [n + 1 for n in odd]
    assert gaps(pieces) == [1, 2]


garbage = st.lists(st.sampled_from([b"\xa0", b"\xc0", b"\0" * 31]) | st.binary(), max_size=60)


@given(garbage, st.integers(1, 100), st.booleans())
def test_any_garbage_in_any_chunks_is_forgotten(parts, chunk_bytes, daisy):
    stream = packets(range(4)) + b"".join(parts) + packets(range(101, 121))
    decoder = CytonDecoder(range(16 if daisy else 8), daisy=daisy)
    pieces = []
    for start in range(0, len(stream), chunk_bytes):
        pieces += decoder.feed(stream[start : start + chunk_bytes], 0.0)
    good = list(range(103, 121, 2 if daisy else 1))
    assert counts(pieces)[-len(good) :] == good
    assert np.array_equal(joined(pieces), joined(decode(stream, daisy=daisy)))


@pytest.mark.parametrize("noise", [np.random.default_rng(0).bytes(500_000), b"\xa0\xc0" * 20_000])
def test_endless_noise_gives_no_samples_and_takes_no_memory(noise):
    decoder = CytonDecoder(range(8))
    size = len(pickle.dumps(decoder))
    assert not any(decoder.feed(noise[at : at + 999], 0.0) for at in range(0, len(noise), 999))
    assert len(pickle.dumps(decoder)) < size + 100


def test_impedance_follows_the_makers_formula_despite_hum_and_offset():
    t_s = np.arange(188) / 250
    tone_uv = 50 * np.sqrt(2) * np.sin(2 * np.pi * 31.2 * t_s)
    hum_uv = 40_000 + 300 * np.sin(2 * np.pi * 50 * t_s)
    assert impedance_kohm(tone_uv + hum_uv, daisy=False) == pytest.approx(9.585, abs=0.05)
    assert impedance_kohm(hum_uv, daisy=False) == 0
