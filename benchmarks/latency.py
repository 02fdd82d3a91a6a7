"""How long a step takes, paced in real time, and back to back beside the usual way to write it.

python benchmarks/latency.py [--seconds N] [--recipe home|rmipe]
"""

import argparse
import copy
import itertools
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
import usual_step
from o3_bundles import add_bundle_arguments, bundles, program, recording, report
from threadpoolctl import threadpool_limits

from regrasp_edge.bundle.archive import Bundle, load_bundle
from regrasp_edge.decoder.classifier import WindowClassifier
from regrasp_edge.decoder.decision import Decision
from regrasp_edge.decoder.intent import Intent
from regrasp_edge.service.playback import Playback
from regrasp_edge.signal import HOP_S, RATE_HZ
from regrasp_edge.signal.conditioner import Conditioner
from regrasp_edge.signal.fixed_point import SAMPLE_BITS, UV_PER_STEP, quantise
from regrasp_edge.signal.windows import Windower
from regrasp_edge.signal.wpd_features import WpdFeatures
from regrasp_trainer.dataset import prepare
from regrasp_trainer.recipes.recipe import load_recipe
from regrasp_trainer.recordings.reading import read_recordings
from regrasp_trainer.recordings.recording import Recording

ROUNDS = 6  # The sides take turns, so that a change in the machine's load touches all.
STEPS_A_ROUND = 80


def paced(path: Path, seconds: int) -> bool:
    command = [*program("regrasp-edge"), "bench", "--bundle", path, "--seconds", str(seconds)]
    done = subprocess.run([*command, "--json"], check=True, capture_output=True)
    found = json.loads(done.stdout)
    for stage, times in found["stages"].items():
        report(f"{stage}, paced: median", times["p50_ms"], "ms")
    return report("whole step, paced: p99", found["p99_ms"], "ms", most=3)


def take_turns(jobs: list[Callable[[object], object]], items: Iterable[object]) -> list[float]:
    """Each job's median processor time for an item, in ms. An answer of None is not timed."""
    times_s: list[list[float]] = [[] for _ in jobs]
    items = iter(items)
    for _ in range(ROUNDS):
        batch = list(itertools.islice(items, STEPS_A_ROUND))
        for job, taken_s in zip(jobs, times_s, strict=True):
            for item in batch:
                began_s = time.thread_time()
                if job(item) is not None:
                    taken_s.append(time.thread_time() - began_s)
    return [1000 * statistics.median(each) for each in times_s]


def bare_step(bundle: Bundle, rate_hz: float) -> Callable[[np.ndarray], bool | None]:
    """Our step without signal quality, therapy and safety."""
    manifest = bundle.manifest
    conditioner = Conditioner(rate_hz, len(manifest.channels))
    classifier, intent = WindowClassifier(bundle), Intent(manifest.classes, manifest.intent)
    q8, no_flaws = np.empty((len(manifest.channels), 0)), np.zeros(len(manifest.channels), int)

    def step(uv: np.ndarray) -> bool | None:
        nonlocal q8
        q8 = np.concatenate([q8, conditioner.feed(uv)], axis=1)[:, -manifest.window_samples :]
        if q8.shape[1] < manifest.window_samples:
            return None
        return bool(intent.update(Decision(0.0, classifier.probabilities(q8[None])[0], no_flaws)))

    return step


def whole_step(bundle: Bundle, first: Recording, second: Recording) -> bool:
    manifest, rate_hz = bundle.manifest, second.layout.rate_hz
    data = prepare([first], load_recipe("rmipe"), manifest.classes, between_trials=True)
    trials = np.flatnonzero(data.usable)
    windows = data.windows(np.array([data.rows[trial][0] for trial in trials]))
    usual = usual_step.UsualStep(manifest, rate_hz, windows, data.labels[trials])
    playback = Playback(bundle, second.layout)

    uv = longest(second)
    edges = np.ceil(np.arange(ROUNDS * STEPS_A_ROUND + 1) * HOP_S * rate_hz).astype(int)
    hops = (uv[:, start:stop] for start, stop in itertools.pairwise(edges))
    jobs = [lambda hop: playback.play(hop).stage_s or None, usual.checked]
    jobs += [bare_step(bundle, rate_hz), copy.deepcopy(usual).bare]
    ours_ms, usual_ms, ours_bare_ms, usual_bare_ms = take_turns(jobs, hops)
    report("filters, features, model and intent alone", ours_bare_ms, "ms")
    report("the usual way", usual_bare_ms, "ms")
    report("speed-up", usual_bare_ms / ours_bare_ms, "times")
    report("whole step, back to back: median", ours_ms, "ms")
    report("the usual way, with a quality check", usual_ms, "ms")
    return report("speed-up", usual_ms / ours_ms, "times", least=15)


def features_alone(second: Recording, window_samples: int) -> bool:
    uv = longest(second)[:, : round(90 * second.layout.rate_hz)]
    windows = Windower(second.layout, window_samples).feed(uv).q8 * UV_PER_STEP
    ours = WpdFeatures(second.layout.channels)

    def our_way(window: np.ndarray) -> np.ndarray:
        return ours(quantise(window, SAMPLE_BITS)[None])[0]

    np.testing.assert_allclose(our_way(windows[9]), usual_step.features(windows[9]), 0.01, 0.01)
    ours_ms, usual_ms = take_turns([our_way, usual_step.features], windows)
    report(f"WPD and 134 features of {window_samples / RATE_HZ:g} s", ours_ms, "ms")
    report("WaveletPacket and NumPy", usual_ms, "ms")
    return report("speed-up", usual_ms / ours_ms, "times", least=5)


def longest(recording: Recording) -> np.ndarray:
    return max((segment.uv for segment in recording.segments), key=np.size)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_bundle_arguments(parser)
    parser.add_argument("--seconds", type=int, default=120, help="of each paced run")
    args = parser.parse_args()
    first, second = read_recordings([recording(args, half) for half in ("first", "second")])
    met = []
    for recipe, path in bundles(args).items():
        print(recipe)
        bundle = load_bundle(path)
        met.append(paced(path, args.seconds))
        with threadpool_limits(1):
            met.append(features_alone(second, bundle.manifest.window_samples))
            if recipe == "rmipe":
                met.append(whole_step(bundle, first, second))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
