"""A bounded queue with a thread behind it, so that the loop never waits for a disk or a pipe."""

import queue
import threading
from collections.abc import Callable

CLOSE_S = 5.0

Job = Callable[[], object]


class Outbox:
    """Runs jobs in order, off the caller's thread. When it is full, new jobs are dropped."""

    def __init__(self, name: str, limit: int) -> None:
        self.error: Exception | None = None  # Of the latest job, if that failed.
        self._limit = limit
        self._jobs: queue.SimpleQueue[Job | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    def post(self, job: Job) -> None:
        if self._jobs.qsize() < self._limit:
            self._jobs.put(job)

    def close(self, last_job: Job | None = None) -> None:
        """Finish the jobs that are waiting, unless that takes too long."""
        if last_job:
            self._jobs.put(last_job)
        self._jobs.put(None)
        self._thread.join(CLOSE_S)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            try:
                job()
            except Exception as error:
                self.error = error
            else:
                self.error = None
