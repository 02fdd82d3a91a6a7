"""install.sh, offline and into a scratch root.

The kit holds the real device package. Empty wheels stand in for its dependencies, which only a
network could supply.
"""

import ensurepip
import hashlib
import os
import re
import shutil
import stat
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

from regrasp_edge import __version__
from support.needs import ROOT, program


def write_wheel(folder, name, version, files=(), requires=(), entry_points=""):
    stem = f"{name.replace('-', '_')}-{version}"
    metadata = [f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}"]
    metadata += [f"Requires-Dist: {each}" for each in requires]
    tags = "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n"
    about = {"METADATA": "\n".join(metadata), "WHEEL": tags, "entry_points.txt": entry_points}
    with zipfile.ZipFile(folder / f"{stem}-py3-none-any.whl", "w") as wheel:
        for path in files:
            wheel.write(path, path.relative_to(ROOT / "edge"))
        for file, text in (about | {"RECORD": ""}).items():
            wheel.writestr(f"{stem}.dist-info/{file}", text)


def seal(kit):
    wheels = sorted((kit / "wheels").glob("*.whl"))
    lines = [f"{hashlib.sha256(each.read_bytes()).hexdigest()}  {each.name}\n" for each in wheels]
    (kit / "wheels" / "SHA256SUMS").write_text("".join(lines))


@pytest.fixture
def kit(tmp_path):
    kit = shutil.copytree(ROOT / "deploy", tmp_path / "a kit")
    wheels = kit / "wheels"
    wheels.mkdir()
    pips = [*Path(ensurepip.__file__).parent.glob("_bundled/pip-*.whl")]
    shutil.copy(next(iter(pips or Path("/usr/share/python-wheels").glob("pip-*.whl"))), wheels)
    project = tomllib.loads((ROOT / "edge" / "pyproject.toml").read_text())["project"]
    scripts = f"[console_scripts]\nregrasp-edge = {project['scripts']['regrasp-edge']}\n"
    sources = (ROOT / "edge" / "regrasp_edge").glob("*.py")
    write_wheel(wheels, "regrasp-edge", __version__, sources, project["dependencies"], scripts)
    for requirement in project["dependencies"]:
        write_wheel(wheels, re.match(r"[\w-]+", requirement)[0], "999")
    seal(kit)
    return kit


def install(kit, root):
    program("systemd-sysusers")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    python = kit.parent / "bin" / "python3"  # As on a Pi: an interpreter that is in no venv.
    if not python.exists():
        python.parent.mkdir()
        python.symlink_to(Path(sys.executable).resolve())
    command = ["bash", kit / "install.sh", "--root", root]
    env = {"PATH": f"{python.parent}{os.pathsep}{path}"}
    return subprocess.run(command, capture_output=True, text=True, env=env)


def survey(root):
    """Everything about each file that a second run could change."""
    found = {}
    for path in root.rglob("*"):
        status = path.lstat()
        written = status.st_mtime_ns if stat.S_ISREG(status.st_mode) else None
        found[path] = (status.st_mode, status.st_uid, status.st_gid, written)
    return found


def test_it_sets_up_the_appliance_and_a_second_run_changes_nothing(kit, tmp_path):
    root = tmp_path / "root"
    done = install(kit, root)
    assert done.returncode == 0, done.stderr
    assert f"Installed regrasp-edge {__version__}" in done.stdout

    users = [line.split(":") for line in (root / "etc/passwd").read_text().splitlines()]
    [(_, _, uid, _, _, home, shell)] = [user for user in users if user[0] == "regrasp"]
    assert (home, Path(shell).name) == ("/var/lib/regrasp", "nologin")
    assert re.search(r"^dialout:.*:regrasp$", (root / "etc/group").read_text(), re.MULTILINE)
    enabled = root / "etc/systemd/system/multi-user.target.wants/regrasp.service"
    assert enabled.readlink() == Path("/etc/systemd/system/regrasp.service")
    unit = (root / "etc/systemd/system/regrasp.service").read_text()
    assert os.access(root / re.search(r"ExecStart=/(\S+)", unit)[1], os.X_OK)
    assert (root / "etc/udev/rules.d/90-regrasp.rules").exists()
    config = root / "var/lib/regrasp/config.toml"
    assert [stat.S_IMODE(each.stat().st_mode) for each in (config.parent, config)] == [0o700, 0o600]
    assert config.stat().st_uid == (int(uid) if os.geteuid() == 0 else os.geteuid())

    config.write_text("# The therapist's own.\n")
    before = survey(root)
    assert install(kit, root).returncode == 0
    assert survey(root) == before


def test_a_damaged_or_incomplete_kit_changes_nothing(kit, tmp_path):
    [numpy] = (kit / "wheels").glob("numpy-*")
    numpy.write_bytes(numpy.read_bytes()[:-1])
    assert "The kit is damaged" in install(kit, tmp_path / "root").stderr
    numpy.unlink()
    seal(kit)
    done = install(kit, tmp_path / "root")
    assert done.returncode == 1
    assert "The kit has no wheels for" in done.stderr
    assert survey(tmp_path / "root") == {}
