"""The rate of a table's rows, and the samples lost between them, from counters and timestamps.

Timestamps are of two kinds. Even ones were computed from the sample clock. Uneven ones say when a
burst of samples reached the computer: they repeat and jump, and only a lasting delay is a loss.
"""

from collections import Counter

import numpy as np

from regrasp_edge.arrays import Floats, Ints
from regrasp_edge.errors import InputError
from regrasp_trainer.recordings.contents import Contents
from regrasp_trainer.recordings.limits import check_duration, check_rate
from regrasp_trainer.recordings.options import ReadOptions

USUAL_RATES_HZ = (100, 125, 128, 160, 200, 250, 256, 300, 500, 512, 600, 1000, 1024, 1200, 2000)
_CLOCK_ERROR = 0.005  # A headset's clock is this close to its nominal rate.
_LONGEST_BURST_S = 1.5
_LEAST_DELAY_S = 0.25
_CATCH_UP_S = 2.0


def choose_rate(
    stated_hz: float | None, measured_hz: float | None, options: ReadOptions, notes: list[str]
) -> float | None:
    """A rate that the file states stands, so that one `--rate` can serve a mixed set of files."""
    typed_hz = options.rate_hz
    if stated_hz and measured_hz and not np.isclose(stated_hz, measured_hz, rtol=0.1):
        rate_hz = typed_hz or stated_hz
        notes.append(
            f"It states {stated_hz:g} Hz but its timestamps give {measured_hz:g} Hz. "
            f"It is read at {rate_hz:g} Hz; --rate changes that."
        )
    elif stated_hz:
        rate_hz = stated_hz
        if typed_hz and not np.isclose(typed_hz, stated_hz):
            notes.append(f"It states its own rate of {stated_hz:g} Hz, so --rate is not used.")
    elif typed_hz:
        rate_hz = typed_hz
        if measured_hz and not np.isclose(typed_hz, measured_hz, rtol=0.01):
            notes.append(f"Its timestamps give {measured_hz:g} Hz, but --rate says {typed_hz:g}.")
    elif measured_hz:
        rate_hz = measured_hz
    elif options.earlier and options.saved_as_before and options.earlier.options.rate_hz:
        rate_hz = options.earlier.options.rate_hz
        notes.append(f"It states no rate, so the training files' {rate_hz:g} Hz is used.")
    else:
        return None
    check_rate(rate_hz)
    return rate_hz


def stated_rate(stated_hz: float, options: ReadOptions, notes: list[str]) -> float:
    """`choose_rate` for a format whose header must give one."""
    usable_hz = float(stated_hz) if 0 < stated_hz < np.inf else None
    if (rate_hz := choose_rate(usable_hz, None, options, notes)) is None:
        raise InputError("Its header gives no usable sampling rate. Give it with --rate.")
    return rate_hz


def measure_rate(stamps_s: Floats, lost: Ints | None = None) -> float | None:
    """The rate that timestamps show, leaving out gaps. `lost` is from `lost_by_counter`."""
    steps_s = np.diff(stamps_s)
    even_s = _even_step(steps_s)
    inside = (steps_s > 0) & (steps_s < 1.6 * even_s) if even_s else abs(steps_s) < _LONGEST_BURST_S
    span_s = float(steps_s[inside].sum())
    if span_s <= 0 or (not even_s and span_s < _LONGEST_BURST_S):
        return None
    rate_hz = (inside.sum() + (0 if lost is None else lost[inside].sum())) / span_s
    usual_hz = min(USUAL_RATES_HZ, key=lambda usual: abs(usual - rate_hz))
    if abs(usual_hz / rate_hz - 1) < (_CLOCK_ERROR if even_s else 2 * _CLOCK_ERROR):
        return float(usual_hz)
    return float(round(rate_hz, 0 if abs(round(rate_hz) / rate_hz - 1) < 2e-4 else 3))


def lost_by_counter(counter: Floats) -> Ints | None:
    """How many samples are missing after each row but the last, or None if it does not count."""
    known = np.flatnonzero(np.isfinite(counter) & (abs(counter) < 2**53))
    if len(known) < 3 or (counter[known] % 1).any():
        return None
    counts = counter[known].astype(np.int64)
    steps, rows = np.diff(counts), np.diff(known)
    if not (steps > 0).any():
        return None
    step = int(np.median(steps[steps > 0]))  # A Daisy counts in twos.
    per_count = 2 if 0.4 < np.mean(steps == 0) < 0.6 else 1  # A Ganglion packet has two samples.
    odd = np.flatnonzero((steps != step) & (steps != 0))
    if len(odd) > 1 + len(steps) / 5 or np.mean(steps == 0) > 0.6:
        return None
    modulus = int(np.ptp(counts)) + step
    # A jump that is taken whenever its count comes up is part of the cycle, not a loss.
    jumps = list(zip(counts[odd].tolist(), counts[odd + 1].tolist(), strict=True))
    taken = Counter(jumps)
    chances = Counter(counts[:-1][(steps != 0) & np.isin(counts[:-1], counts[odd])].tolist())
    lost = np.zeros(len(counter) - 1, np.int64)
    for at, (before, after) in zip(odd.tolist(), jumps, strict=True):
        if taken[before, after] < max(3, 0.8 * chances[before]):
            skipped = (after - before - step) % modulus // step
            lost[known[at]] = max(skipped * per_count - (rows[at] - 1), 0)
    return lost


def lay_out(contents: Contents, stamps_s: Floats | None, lost: Ints | None) -> None:
    """Set the slots, breaks and anchors of `contents` from its rows' timestamps and losses."""
    rate_hz = contents.rate_hz
    missing = np.zeros(contents.values.shape[1] - 1) if lost is None else lost.astype(np.float64)
    if stamps_s is not None:
        steps_s = np.diff(stamps_s)
        even_s = _even_step(steps_s)
        if even_s:
            by_clock = np.maximum(np.round(steps_s / even_s) - 1, 0) * (steps_s > 1.6 * even_s)
            if lost is not None:  # It knows best, short of a whole turn.
                by_clock[steps_s < _LEAST_DELAY_S] = 0
            long = by_clock > 10  # There the median step's rounding error would add up.
            by_clock[long] = np.round(steps_s[long] * rate_hz) - 1
        else:
            by_clock = _lasting_delays(stamps_s, missing, rate_hz)
        missing = np.where(by_clock > 0, by_clock, missing)
        restarts = np.flatnonzero(steps_s < (0 if even_s else -_LONGEST_BURST_S))
        missing[restarts] = 0
        contents.breaks += (restarts + 1).tolist()
    check_duration((len(missing) + missing.sum()) / rate_hz)
    if missing.any():
        contents.slots = np.concatenate([[0], np.cumsum(missing + 1)]).astype(np.int64)
    if stamps_s is not None and not contents.breaks:
        cuts = np.flatnonzero(missing > _LEAST_DELAY_S * rate_hz) + 1
        contents.anchors_s = _anchors(contents, stamps_s, cuts)


def _even_step(steps_s: Floats) -> float:
    """The step of even timestamps, which only gaps and restarts disturb, or else zero."""
    step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    hurried = (steps_s < 0.45 * step_s) & (steps_s > -_LEAST_DELAY_S)
    rounded = np.count_nonzero(steps_s > 1.6 * step_s) > 0.15 * len(steps_s)  # As 1, 1, 2 ms.
    return step_s if step_s > 0 and not hurried.any() and not rounded else 0.0


def _lasting_delays(stamps_s: Floats, missing: Floats, rate_hz: float) -> Floats:
    """The samples lost at each step after which the timestamps never catch up."""
    lag_s = stamps_s - np.concatenate([[0], np.cumsum(missing + 1)]) / rate_hz
    steps_s, reach = np.diff(lag_s), round(_CATCH_UP_S * rate_hz)
    lost = np.zeros(len(missing))
    for at in np.flatnonzero(steps_s > _LEAST_DELAY_S).tolist():
        before_s, after_s = lag_s[max(at - reach, 0) : at + 1], lag_s[at + 1 : at + 1 + reach]
        delay_s = min(after_s.min() - before_s.min(), steps_s[at])
        cut_off = min(len(before_s), len(after_s)) < reach and delay_s < _LONGEST_BURST_S
        if delay_s > _LEAST_DELAY_S and not cut_off:  # A burst at either end may be incomplete.
            lost[at] = missing[at] + round(delay_s * rate_hz)
    return lost


def _anchors(contents: Contents, stamps_s: Floats, cuts: Ints) -> Floats:
    """The ends of a straight line through the timestamps of each stretch between long gaps."""
    anchors = []
    for first, stop in zip([0, *cuts], [*cuts, len(stamps_s)], strict=True):
        rows = np.unique(np.linspace(first, stop - 1, min(stop - first, 2000)).astype(np.int64))
        times_s, clock_s = contents.time_of(rows), stamps_s[rows] - stamps_s[first]
        ends_s = times_s[[0, -1]]
        line = np.polyfit(times_s, clock_s, 1) if len(rows) > 2 else (1.0, -times_s[0])
        anchors.append(np.column_stack([stamps_s[first] + np.polyval(line, ends_s), ends_s]))
    return np.maximum.accumulate(np.concatenate(anchors), axis=0)
