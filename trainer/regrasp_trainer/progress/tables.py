"""The records as flat tables, for CSV and JSON."""

from collections.abc import Sequence
from pathlib import Path

from regrasp_edge.journal.rows import Event
from regrasp_trainer.progress.history import History, Visit, believable
from regrasp_trainer.progress.totals import Day, Totals
from regrasp_trainer.reports.spreadsheet import write_csv

Record = dict[str, object]
POWER_CUT = "power-cut"


def day_record(day: Day) -> Record:
    return {
        "date": day.date and day.date.isoformat(),
        "sessions": len(day.visits),
        "planned_minutes": day.plan and day.plan.daily_minutes,
        "planned_repetitions": day.plan and day.plan.daily_repetitions,
        "dose_complete": day.complete,
        **figures(day),
    }


def figures(totals: Totals) -> Record:
    return {
        "minutes": round(totals.minutes, 2),
        "repetitions": totals.dose.repetitions,
        "assisted": totals.assisted,
        "cues": totals.cues,
        "hits": totals.hits,
        "rest_trials": totals.rest_trials,
        "false_activations": totals.false_activations,
        "median_delay_s": totals.median_delay_s and round(totals.median_delay_s, 2),
        "good_signal": totals.good_share and round(totals.good_share, 3),
        "faults": totals.faults,
    }


def write_tables(directory: Path, history: History, days: Sequence[Day]) -> None:
    """One CSV file a table. An unknown date is an empty cell."""
    directory.mkdir(mode=0o700, exist_ok=True)
    numbered = list(enumerate(history.visits, start=1))

    def write(name: str, columns: Sequence[str], records: list[Record]) -> None:
        rows = ([record.get(column) for column in columns] for record in records)
        write_csv(directory / f"{name}.csv", columns, rows)

    def write_events(name: str, own: list[str], others: Sequence[Record] = ()) -> None:
        columns = [*own, "recording", "at_s"]
        records = [
            {"session": number, "date": visit.date, **_fields(event, columns)}
            for number, visit in numbered
            for event in getattr(visit, name)
        ]
        write(name, ["session", "date", *columns], [*records, *others])

    write("days", list(day_record(Day([], None, None))), [day_record(day) for day in days])
    write(
        "sessions",
        ["session", "date", "started", "mode", "bundle", "ending", *figures(Totals([]))],
        [{"session": number, **_session_record(visit)} for number, visit in numbered],
    )
    write_events("trials", ["label", "outcome", "after_s"])
    write_events("movements", ["pose", "cause", "completed"])
    idle = [
        {
            "date": (at := believable(fault.date)) and at.date(),
            **_fields(fault, ["code", "message"]),
        }
        for fault in history.idle_faults
    ]
    write_events("faults", ["code", "message"], idle)


def _session_record(visit: Visit) -> Record:
    session = visit.session
    return {
        "date": visit.date,
        "started": visit.date and session.started,
        "mode": session.mode,
        "bundle": session.bundle,
        "ending": session.ending or POWER_CUT,
        **figures(Totals([visit])),
    }


def _fields(event: Event, names: Sequence[str]) -> Record:
    return {name: getattr(event, name) for name in names}
