"""Which sessions count towards the same day's dose."""

from collections.abc import Sequence
from datetime import datetime

import msgspec

from regrasp_edge.journal.rows import Session
from regrasp_edge.therapy.entries import Dose
from regrasp_edge.therapy.plan import Plan


def plan_of(session: Session) -> Plan | None:
    """None for a calibration, which is not therapy, and for a plan that cannot be read."""
    if session.mode == "calibration":
        return None
    try:
        table = msgspec.json.decode(session.plan, type=dict[str, object])
        return msgspec.convert({k: table[k] for k in Plan.__struct_fields__ if k in table}, Plan)
    except msgspec.MsgspecError:
        return None


def today(sessions: Sequence[Session], now: datetime | None, rested: bool) -> tuple[int, Dose]:
    """The number of the day that a session starting now belongs to, and that day's dose so far.

    With no date to go by, sessions add up until the dose is complete, and the next day begins
    once the device has `rested`: been switched off, or left alone for a night.
    """
    if not sessions:
        return 1, Dose()
    day = sessions[-1].day
    same_day = [session for session in sessions if session.day == day]
    therapy = [session for session in same_day if session.mode != "calibration"]
    dose = sum((Dose(session.seconds, session.repetitions) for session in therapy), Dose())
    dates = [session.started[:10] for session in same_day if session.started]
    if now and dates:
        over = dates[-1] != now.date().isoformat()
    else:
        plan = plan_of(therapy[-1]) if therapy else None
        over = rested and plan is not None and dose.completes(plan)
    return (day + 1, Dose()) if over else (day, dose)
