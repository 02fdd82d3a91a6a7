"""Run the safety tests, and fail unless they take every branch of the safety code both ways.

    python tests/firmware/branches.py

Python is measured by coverage.py. C is measured in the binary that ships: simavr notes how each
conditional instruction was left, so each half of an `&&` counts, and so do interrupt handlers.
"""

import ctypes
import re
import subprocess
import sys
from pathlib import Path

import coverage
import pytest

ROOT = Path(__file__).resolve().parents[2]
TESTS = [ROOT / "tests" / "edge" / "orthosis", ROOT / "tests" / "firmware"]
FLASH_WORDS = 16384

SOURCE_LINE = re.compile(r"(\S+\.[chS]):(\d+)")
CONDITIONAL = re.compile(r"\s+([0-9a-f]+):\t.*\t(br(?!eak)\w+|sb[ri][cs]|cpse)\t")


def firmware_branches():
    """Yield each conditional instruction's place in our source, and whether it went both ways."""
    from support.guard_sim import build

    folder, library = build()
    exits = (ctypes.c_uint8 * FLASH_WORDS).in_dll(library, "exits")
    command = ["avr-objdump", "--disassemble", "--line-numbers", folder / "guard.elf"]
    place = None
    for line in subprocess.check_output(command, text=True).splitlines():
        if line.endswith(">:"):  # A new function. The compiler's own have no source.
            place = None
        elif source := SOURCE_LINE.match(line):
            place = f"{Path(source[1]).name}:{source[2]}" if source[1][-1] != "S" else None
        elif place and (branch := CONDITIONAL.match(line)):
            yield (
                f"{place} ({branch[2]} at 0x{branch[1]})",
                exits[int(branch[1], 16) // 2].bit_count() > 1,
            )


def main():
    measure = coverage.Coverage(
        data_file=None, branch=True, source_dirs=[str(ROOT / "edge/regrasp_edge/orthosis")]
    )
    with measure.collect():
        failed = pytest.main([*map(str, TESTS), "-q", "-m", "not realtime", *sys.argv[1:]])
    python_percent = measure.report(show_missing=True, skip_covered=True)

    branches = dict(firmware_branches())
    missed = [place for place, both_ways in branches.items() if not both_ways]
    for place in missed:
        print(f"firmware/{place} went one way at most")
    print(f"Firmware: {len(branches) - len(missed)} of {len(branches)} branches went both ways.")
    return bool(failed or python_percent < 100 or missed or not branches)


if __name__ == "__main__":
    sys.exit(main())
