"""The events that `--events` prints, without their times."""

from collections.abc import Iterable

from regrasp_edge.therapy import entries
from regrasp_edge.therapy.entries import Entry, Fault
from regrasp_edge.therapy.prompts import Notice

Event = dict[str, object]


def fault_event(fault: Fault) -> Event:
    return {"event": "fault", "code": fault.code, "message": fault.message}


def live_events(given: Iterable[Entry]) -> list[Event]:
    """What the person is being told at this moment."""
    events: list[Event] = []
    for entry in given:
        match entry:
            case Notice(prompt, about):
                said: Event = {"prompt": prompt.value, "about": about, "words": entry.words}
                events.append({"event": "prompt"} | said)
            case entries.TrialStarted(label, cue_s):
                events.append({"event": "cue", "label": label, "duration_s": cue_s})
            case entries.SessionStarted(mode):
                events.append({"event": "session", "mode": mode})
            case entries.SessionEnded(ending):
                events.append({"event": "ended", "ending": ending.value})
    return events


def saved_events(saved: Iterable[Entry]) -> list[Event]:
    """A trial is announced only once it is on disk, so that no announced trial is ever lost."""
    return [
        {"event": "trial", "label": entry.label, "outcome": entry.outcome.value}
        for entry in saved
        if isinstance(entry, entries.TrialEnded)
    ]


class FaultWatch:
    """Turns a fault that comes and goes into `fault` and `recovered` events."""

    def __init__(self) -> None:
        self.fault: Fault | None = None

    def update(self, fault: Fault | None) -> list[Event]:
        before, self.fault = self.fault, fault
        if fault and (before is None or fault.code != before.code):
            return [fault_event(fault)]
        if before and not fault:
            return [{"event": "recovered", "code": before.code}]
        return []
