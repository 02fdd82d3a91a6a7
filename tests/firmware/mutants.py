"""Break the safety code in one small way at a time, in a copy, and list what no test notices.

    python tests/firmware/mutants.py [FILE[:LINE]...]

This takes many minutes, so it is run by hand after a change to the safety code.
"""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import hypothesis  # noqa: F401  Imported once here, not again for each mutant.
import numpy  # noqa: F401
import pytest

ROOT = Path(__file__).resolve().parents[2]
ORTHOSIS = "edge/regrasp_edge/orthosis"
MACHINE_TESTS = [f"tests/edge/orthosis/test_{name}.py" for name in ("faults", "safety")]
PIN_TESTS = [f"tests/firmware/test_{name}.py" for name in ("arming", "pulses", "stopping")]
TESTS = {
    f"{ORTHOSIS}/safety.py": MACHINE_TESTS,
    f"{ORTHOSIS}/watches.py": MACHINE_TESTS,
    f"{ORTHOSIS}/motion.py": MACHINE_TESTS,
    f"{ORTHOSIS}/guard.py": ["tests/firmware/test_driver.py"],
    "firmware/guard.c": PIN_TESTS,
    "firmware/monitor.c": PIN_TESTS,
    "firmware/frame.c": PIN_TESTS,
}
SWAPS = [
    (" <=? ", " > "),
    (" >=? ", " < "),
    (" == ", " != "),
    (" != ", " == "),
    (" and ", " or "),
    (" or ", " and "),
    (" && ", " || "),
    (r" \|\|", " &&"),
    (r"\bnot ", ""),
    (r" \+ ", " - "),
    (r" - ", " + "),
    (r"\bTrue\b", "False"),
    (r"\bFalse\b", "True"),
    (r"\bmin\(", "max("),
    (r"\bmax\(", "min("),
    (r"^([A-Z_]+ = |#define \w+ )([\d.]+)\b", r"\1(2 * \2)"),
    (r"^( +)self\.[\w.]+(\(.*\)| \+?= .*[^(\[])$", r"\1pass"),
    (r"^( +)(guard|monitor|reader)->\S+( [+|]?= .*|\+\+|--);$", r"\1{}"),
    (r"^( +)(memset|monitor_\w+|stop)\(.*\);$", r"\1{}"),
]
PROSE = re.compile(r'""".*?"""|/\*.*?\*/|# [^\n]*', re.DOTALL)


def mutants(source):
    """Yield a line number and that line, changed."""
    code = PROSE.sub(lambda prose: "\n" * prose[0].count("\n"), source)
    for number, line in enumerate(code.splitlines(), 1):
        for pattern, replacement in SWAPS:
            for found in re.finditer(pattern, line):
                yield (
                    number,
                    line[: found.start()] + found.expand(replacement) + line[found.end() :],
                )


def passes(copy, tests):
    if child := os.fork():
        return os.waitpid(child, 0)[1] == 0
    os.chdir(copy)
    sys.path.insert(0, str(copy / "edge"))
    sys.dont_write_bytecode = True
    tempfile.tempdir = str(copy)
    for descriptor in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
    os._exit(pytest.main([*tests, "-x", "--assert=plain", "--tb=no", "--timeout=120"]))


def compiles(copy, name, text):
    if name.endswith(".c"):
        make = ["make", "-B", "-C", copy / "firmware"]
        return subprocess.run(make, capture_output=True).returncode == 0
    try:
        return bool(compile(text, name, "exec"))
    except SyntaxError:
        return False


def main(wanted):
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder)
        shutil.copy(ROOT / "pyproject.toml", copy)
        for part in ("edge", "firmware", "tests"):
            shutil.copytree(ROOT / part, copy / part, ignore=shutil.ignore_patterns("__pycache__"))
        for name, tests in TESTS.items():
            source = (copy / name).read_text()
            chosen = [m for m in mutants(source) if {name, f"{name}:{m[0]}"} & set(wanted)]
            if not chosen:
                continue
            tried = killed = 0
            if not passes(copy, tests):
                sys.exit(f"The tests of {name} fail as it stands.")
            for number, line in chosen:
                lines = source.splitlines()
                lines[number - 1] = line
                (copy / name).write_text(text := "\n".join(lines))
                if compiles(copy, name, text):
                    tried += 1
                    if passes(copy, tests):
                        print(f"{name}:{number} survives as: {line.strip()}", flush=True)
                    else:
                        killed += 1
            (copy / name).write_text(source)
            print(f"{name}: {killed} of {tried} killed", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or list(TESTS))
