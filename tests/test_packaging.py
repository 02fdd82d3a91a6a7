import pkgutil
import subprocess
import sys
import tomllib

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import regrasp_trainer.commands
from support.needs import ROOT


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]


def test_the_devices_dependencies_are_among_the_trainers():
    edge, root = project(ROOT / "edge"), project(ROOT)
    assert set(edge["dependencies"]) < set(root["dependencies"])
    assert edge["optional-dependencies"].items() <= root["optional-dependencies"].items()


def test_every_dependency_is_locked_to_a_version_that_it_allows():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    locked = {r.name: next(iter(r.specifier)).version for r in map(Requirement, lines)}
    root = project(ROOT)
    for group in (root["dependencies"], *root["optional-dependencies"].values()):
        for wanted in map(Requirement, group):
            name = canonicalize_name(wanted.name)
            assert name == "regrasp" or locked[name] in wanted.specifier


def test_the_desktop_commands_import_nothing_that_windows_lacks():
    """Libraries choose by platform, and so does the lock. All else of regrasp's is denied them."""
    commands = [module.name for module in pkgutil.iter_modules(regrasp_trainer.commands.__path__)]
    script = f"""
import builtins, importlib
real_import = builtins.__import__
def as_on_windows(name, globals=None, *rest, **named):
    importer = (globals or {{}}).get("__name__", "")
    ours = importer.startswith("regrasp") and importer != "regrasp_edge.service.lock"
    if ours and name in ("fcntl", "grp", "pty", "pwd", "resource", "termios", "tty", "gpiozero"):
        raise ImportError(name)
    return real_import(name, globals, *rest, **named)
builtins.__import__ = as_on_windows
for command in {commands}:
    importlib.import_module("regrasp_trainer.commands." + command)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
