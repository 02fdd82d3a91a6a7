"""A real sshd on a loopback port, with keys and a configuration of its own."""

import contextlib
import getpass
import os
import shlex
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support.needs import program


@contextlib.contextmanager
def sshd(folder, state_root):
    """Serve a device whose state is `state_root`. Yields its URL and a value for REGRASP_SSH."""
    folder.mkdir()
    for name in ("host", "user"):
        words = ["-q", "-t", "ed25519", "-N", "", "-f", folder / name]
        subprocess.run([program("ssh-keygen"), *words], check=True)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    device = f"PATH={shlex.quote(str(Path(sys.executable).parent))}"
    device += f" STATE_DIRECTORY={shlex.quote(str(state_root))} OMP_NUM_THREADS=1"
    (folder / "sshd_config").write_text(
        f"""
        ListenAddress 127.0.0.1:{port}
        HostKey {folder}/host
        AuthorizedKeysFile {folder}/user.pub
        AuthenticationMethods publickey
        StrictModes no
        PermitUserRC no
        PidFile none
        ForceCommand {device} /bin/sh -c "$SSH_ORIGINAL_COMMAND"
        """
    )
    (folder / "known").write_text(f"[127.0.0.1]:{port} {(folder / 'host.pub').read_text()}")
    (folder / "ssh_config").write_text(
        f"""
        IdentityFile {folder}/user
        IdentitiesOnly yes
        IdentityAgent none
        UserKnownHostsFile {folder}/known
        BatchMode yes
        """
    )
    command = [program("sshd"), "-D", "-f", folder / "sshd_config", "-E", folder / "log"]
    with subprocess.Popen([*_own_run_folder(), *command]) as server:
        try:
            while not _listening(folder / "log"):
                assert server.poll() is None, (folder / "log").read_text()
                time.sleep(0.02)
            client = shlex.join([program("ssh"), "-F", str(folder / "ssh_config")])
            yield f"ssh://{getpass.getuser()}@127.0.0.1:{port}", client
        finally:
            server.terminate()


def _own_run_folder():
    """As root, sshd insists on /run/sshd. Give it one that the rest of the system never sees."""
    if os.geteuid() != 0 or Path("/run/sshd").is_dir():
        return []
    script = 'mount -t tmpfs none /run && mkdir -m 755 /run/sshd && exec "$@"'
    prefix = [program("unshare"), "--mount", "sh", "-c", script, "sh"]
    if subprocess.run([*prefix, "true"]).returncode:
        pytest.skip("needs /run/sshd, or the right to make a mount namespace")
    return prefix


def _listening(log):
    return log.exists() and "Server listening" in log.read_text()
