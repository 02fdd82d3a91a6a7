"""Timing the core on this board, with the synthetic person and a simulated hand."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from regrasp_edge.arrays import Floats
from regrasp_edge.bundle.archive import Bundle
from regrasp_edge.errors import InputError
from regrasp_edge.headsets.synthetic import SyntheticPerson
from regrasp_edge.service.playback import Playback
from regrasp_edge.service.timing import STEP, TICK_S, Spread, StageTimes
from regrasp_edge.stream import Layout


@dataclass(frozen=True)
class Bench:
    stages: dict[str, Spread]  # Of the steps in which the model ran.

    @property
    def p50_ms(self) -> float:
        return self.stages[STEP].p50_ms

    @property
    def p99_ms(self) -> float:
        return self.stages[STEP].p99_ms


def bench(bundle: Bundle, seconds: float, paced: bool = True) -> Bench:
    """Time `seconds` of signal. Paced steps are slower, since a sleep leaves the caches cold."""
    person = SyntheticPerson(channels=bundle.manifest.channels)
    person.practise(list(bundle.manifest.prescription.movements))
    warm_up_s = bundle.manifest.window_samples / bundle.manifest.rate_hz
    n_second = round(person.layout.rate_hz)
    blocks = (person.read(n_second) for _ in range(round(seconds + warm_up_s) + 1))
    return bench_on(bundle, person.layout, blocks, paced)


def bench_on(bundle: Bundle, layout: Layout, blocks: Iterator[Floats], paced: bool) -> Bench:
    """Time the steps that `blocks` of (channels, samples) bring, a tick's worth at a time."""
    playback = Playback(bundle, layout)
    times = StageTimes()
    n_tick = max(1, round(TICK_S * layout.rate_hz))
    start_s = time.monotonic()
    for block in blocks:
        for first in range(0, block.shape[1], n_tick):
            chunk = block[:, first : first + n_tick]
            if paced:
                time.sleep(max(0.0, start_s + playback.now_s - time.monotonic()))
            began_s = time.perf_counter()
            outputs = playback.play(chunk)
            took_s = time.perf_counter() - began_s
            if outputs.stage_s:
                times.add(outputs.stage_s | {STEP: took_s})
    if not (stages := times.spreads()):
        raise InputError("No window was good enough to decide on. Time a longer stretch.")
    return Bench(stages)


def peak_resident_mb() -> float | None:
    """The most memory that this process has held, or None on a system other than Linux.

    `getrusage` will not do: it also counts the process that started this one.
    """
    try:
        status = Path("/proc/self/status").read_text(errors="replace")
    except OSError:
        return None
    found = re.search(r"^VmHWM:\s*(\d+) kB", status, re.MULTILINE)
    return round(int(found[1]) * 1024 / 1e6, 1) if found else None
