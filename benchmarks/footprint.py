"""The real service on the Cyton emulator: start-up, processor, memory, and latency under strain.

    python benchmarks/footprint.py [--seconds N] [--recipe home|rmipe]

The emulator plays O3-second.edf and is not counted. The therapy log, the EEG recording and the
events are all on. The peer is a Python that only imports the usual libraries.
"""

import argparse
import contextlib
import fcntl
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

import psutil
from o3_bundles import add_bundle_arguments, bundles, program, recording, report

from regrasp_edge.service.state import StateDir
from regrasp_edge.service.status import read_status
from regrasp_edge.service.timing import STEP

SETTLE_S = 8.0
STARTS = 5
PAGE_READERS = 4
TOKEN = "footprint-benchmark"
USUAL_IMPORTS = "import numpy, pywt, scipy.signal, sklearn.neural_network, sklearn.svm"


@contextlib.contextmanager
def running(command: list, **options: object) -> Iterator[psutil.Popen]:
    process = psutil.Popen(command, **options)
    try:
        yield process
    finally:
        process.terminate()
        process.communicate(timeout=60)


class Rig:
    def __init__(self, folder: Path, bundle: Path, source: str) -> None:
        self.folder, self.bundle, self.source = folder, bundle, source
        self.ready_s = 0.0

    @contextlib.contextmanager
    def service(self, config: str = "", env: dict | None = None, **pipes) -> Iterator[psutil.Popen]:
        """Start it in a fresh state directory, and wait until it tells systemd that it is ready."""
        self.state = StateDir(Path(tempfile.mkdtemp(dir=self.folder)))
        self.state.config.write_text(f"[panel]\nsound = false\n{config}")
        options = ["--bundle", self.bundle, "--source", self.source, "--state", self.state.root]
        options += ["--orthosis", "sim", "--mode", "free", "--events"]
        address = str(self.state.root / "notify")
        env = os.environ | {"NOTIFY_SOCKET": address, "WATCHDOG_USEC": "2000000"} | (env or {})
        with (
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
            (self.state.root / "log").open("w") as log,
        ):
            systemd.bind(address)
            systemd.settimeout(60)
            began_s = time.monotonic()
            command = [*program("regrasp-edge"), "run", *options]
            with running(command, env=env, **({"stdout": log, "stderr": log} | pipes)) as process:
                while systemd.recv(4096) != b"READY=1":
                    pass
                self.ready_s = time.monotonic() - began_s
                yield process

    def step_p99_ms(self, stage: str) -> float:
        status = read_status(self.state)
        if STEP not in status.stages:
            sys.exit(f"The service decided nothing:\n{(self.state.root / 'log').read_text()}")
        return status.stages[stage].p99_ms


def start_up(rig: Rig) -> list[bool]:
    times_s = []
    for _ in range(STARTS):
        with rig.service():
            times_s.append(rig.ready_s)
    return [report("start to ready: median", sorted(times_s)[STARTS // 2], "s", most=1)]


def streaming(rig: Rig, seconds: int) -> list[bool]:
    with rig.service() as process:
        time.sleep(SETTLE_S)
        process.cpu_percent()
        time.sleep(seconds)
        percent, rss_mb = process.cpu_percent(), process.memory_info().rss / 1e6
    return [
        report("processor", percent, "%", most=4),
        report("resident memory", rss_mb, "MB", most=100),
        report("whole step, in service: p99", rig.step_p99_ms(STEP), "ms", most=3),
    ]


def strained(rig: Rig, seconds: int) -> list[bool]:
    """A page under constant load, flushes of half a second, and a log that nobody reads."""
    shim = rig.folder / "slow_disk.so"
    source = Path(__file__).with_name("slow_disk.c")
    subprocess.run(["cc", "-shared", "-fPIC", source, "-o", shim], check=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    page = f"[page]\nenabled = true\nport = {port}\ntoken = '{TOKEN}'\n"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with rig.service(page, {"LD_PRELOAD": str(shim)}, **pipes) as process:
        fcntl.fcntl(process.stdout, fcntl.F_SETPIPE_SZ, 4096)
        n_pages = load_page(f"http://127.0.0.1:{port}/?token={TOKEN}", seconds)
    report("strained: pages served", n_pages / seconds, "a s")
    return [
        report("strained: whole step, p99", rig.step_p99_ms(STEP), "ms", most=20),
        report("strained: due to done, p99", rig.step_p99_ms("due to done"), "ms", most=20),
    ]


def load_page(url: str, seconds: int) -> int:
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    sizes, until_s = [], time.monotonic() + seconds

    def read() -> None:
        while time.monotonic() < until_s:
            with contextlib.suppress(OSError), opener.open(url, timeout=5) as answer:
                sizes.append(len(answer.read()))

    readers = [threading.Thread(target=read) for _ in range(PAGE_READERS)]
    for reader in readers:
        reader.start()
    for reader in readers:
        reader.join()
    return len(sizes)


def peer() -> None:
    began_s = time.monotonic()
    command = [sys.executable, "-c", f"{USUAL_IMPORTS}; print(flush=True); input()"]
    with running(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        print("SciPy, PyWavelets and scikit-learn, only imported")
        report("start", time.monotonic() - began_s, "s")
        report("resident memory", process.memory_info().rss / 1e6, "MB")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    add_bundle_arguments(parser)
    parser.add_argument("--seconds", type=int, default=60, help="of each streaming run")
    args = parser.parse_args()
    paths, met = bundles(args), []
    emulate = [*program("regrasp"), "emulate", "cyton", recording(args, "second")]
    with (
        tempfile.TemporaryDirectory() as folder,
        running(emulate, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as emulator,
    ):
        source = emulator.stdout.readline().strip()
        for recipe, path in paths.items():
            print(recipe)
            rig = Rig(Path(folder), path, source)
            met += start_up(rig) + streaming(rig, args.seconds) + strained(rig, args.seconds)
    peer()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
