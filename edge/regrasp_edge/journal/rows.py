"""The therapy log's tables. Each class is a table, and each field a column."""

from typing import Annotated

import msgspec
from msgspec import Meta

from regrasp_edge.therapy.entries import Cause, Ending, Outcome

FORMAT = 1

Seconds = Annotated[float, Meta(ge=0, le=1e9)]
Count = Annotated[int, Meta(ge=0, le=10**9)]


class Row(msgspec.Struct, kw_only=True):
    id: str  # Random, so that copies of a log can be merged.


class Session(Row, kw_only=True):
    device: str  # Random too. A device takes a new one when it is reset.
    number: Count  # Gives the order on that device, whatever the clock said.
    day: Count  # Sessions that share one add up to one day's dose.
    started: str | None  # ISO 8601 local time. None if the clock could not be trusted.
    person: str | None
    bundle: str | None
    mode: str
    plan: str  # JSON.
    ending: Ending | None = None  # None while it runs, and for good if power was cut.
    seconds: Seconds = 0.0
    repetitions: Count = 0
    watched_s: Seconds = 0.0
    good_s: Seconds = 0.0
    flawed_s: str = "{}"  # JSON, by channel.


class Event(Row, kw_only=True):
    session: str | None
    number: Count  # Gives the order within the session, across all three tables.
    recording: str | None  # The EEG file's name,
    at_s: Seconds | None  # and the time in it.


class Trial(Event, kw_only=True):
    label: str
    outcome: Outcome = Outcome.INTERRUPTED  # Until it ends, so that a pulled plug leaves the truth.
    after_s: Seconds | None = None


class Movement(Event, kw_only=True):
    pose: str
    cause: Cause
    completed: bool = False


class LoggedFault(Event, kw_only=True):
    person: str | None
    date: str | None
    code: str
    message: str


TABLES: dict[type[Row], str] = {
    Session: "sessions",
    Trial: "trials",
    Movement: "movements",
    LoggedFault: "faults",
}
