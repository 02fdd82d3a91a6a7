"""Events for programs on standard output, and words for people on standard error."""

import functools
import json
import logging
import os
import sys

from regrasp_edge.service.events import Event
from regrasp_edge.service.outbox import Outbox

log = logging.getLogger(__name__)

MAX_WAITING = 4096  # Minutes of events. A reader that falls further behind misses some.


class Console:
    """A reader that stops reading never holds up the loop.

    `narrate` also logs each prompt and movement, for someone who has no panel to look at.
    """

    def __init__(self, print_events: bool, narrate: bool) -> None:
        self.reader_left = False
        self._print_events = print_events
        self._narrate = narrate
        self._outbox = Outbox("console", MAX_WAITING)

    def tell(self, now_s: float, events: list[Event]) -> None:
        if self._print_events or any(event["event"] != "decision" for event in events):
            self._outbox.post(functools.partial(self._write, now_s, events))

    def say(self, line: str) -> None:
        self._outbox.post(functools.partial(log.info, "%s", line))

    def close(self) -> None:
        self._outbox.close()

    def _write(self, now_s: float, events: list[Event]) -> None:
        if self._print_events:
            self._print("".join(json.dumps(e | {"mono_s": round(now_s, 4)}) + "\n" for e in events))
        for event in events:
            if line := self._in_words(event):
                log.info("%s", line)

    def _print(self, lines: str) -> None:
        # Past Python's buffer, whose lock a blocked write would still hold at exit.
        data = lines.encode()
        try:
            while data:
                data = data[os.write(sys.stdout.fileno(), data) :]
        except OSError as error:  # A full disk loses these lines, and no more than that.
            self.reader_left = isinstance(error, BrokenPipeError)

    def _in_words(self, event: Event) -> str | None:
        match event:
            case {"event": "fault", "code": code, "message": message}:
                return f"Fault {code}: {message}"
            case {"event": "recovered", "code": code}:
                return f"Recovered from {code}."
            case {"event": "session", "mode": mode}:
                return f"Session started ({mode})."
            case {"event": "ended", "ending": ending}:
                return f"Session ended ({ending})."
            case {"event": "prompt", "words": str(words)} if self._narrate:
                return words
            case {"event": "move", "to": pose} if self._narrate:
                return f"The hand moves: {pose}"
        return None
