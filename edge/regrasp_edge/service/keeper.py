"""Keeps the safety machine's memory on disk without making the loop wait."""

import functools
import math
from pathlib import Path

from regrasp_edge.orthosis.memory import Memory
from regrasp_edge.orthosis.memory_file import save_memory
from regrasp_edge.service.outbox import Outbox

RETRY_S = 1.0


class MemoryKeeper:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._outbox = Outbox("safety memory", limit=1)
        self._on_disk: Memory | None = None
        self._writing = False
        self._tried_s = -math.inf

    def keep(self, now_s: float, memory: Memory) -> bool:
        """Start writing `memory` if need be, and say whether the disk holds it and nothing else."""
        if self._writing:
            return False
        if memory == self._on_disk:
            return True
        if self._on_disk is not None or now_s - self._tried_s >= RETRY_S:
            self._writing, self._tried_s = True, now_s
            self._outbox.post(functools.partial(self._write, memory))
        return False

    def close(self, memory: Memory) -> None:
        self._outbox.close(last_job=functools.partial(self._write, memory))

    def _write(self, memory: Memory) -> None:
        try:
            self._on_disk = None
            save_memory(self._path, memory)
            self._on_disk = memory
        finally:
            self._writing = False
