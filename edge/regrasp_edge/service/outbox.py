"""A bounded queue with a thread behind it, so that the loop never waits for a disk or a pipe."""

import logging
import queue
import threading
from collections.abc import Callable

log = logging.getLogger(__name__)

Job = Callable[[], object]


class Outbox:
    """Runs jobs in order, off the caller's thread. When it is full, new jobs are dropped."""

    def __init__(self, name: str, limit: int) -> None:
        self.n_dropped = 0
        self.error: Exception | None = None  # Of the latest job, if that failed.
        self._limit = limit
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def post(self, job: Job) -> bool:
        if self._jobs.qsize() >= self._limit:
            self.n_dropped += 1
            return False
        self._jobs.put(job)
        return True

    def close(self, timeout_s: float = 5.0) -> None:
        """Finish the jobs that are waiting, unless that takes too long."""
        self._jobs.put(None)
        self._thread.join(timeout_s)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            try:
                job()
            except Exception as error:
                self.error = error
            else:
                self.error = None
