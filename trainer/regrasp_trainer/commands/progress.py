"""`regrasp progress DIR`"""

import argparse
import logging
from pathlib import Path

from regrasp_edge.command_line import add_json_option, print_json
from regrasp_edge.errors import InputError

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", type=Path, metavar="DIR", help="a folder of collected records")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="the report, DIR/progress.html by default; CSV goes to a folder beside it",
    )
    parser.add_argument("--person", help="whose records, if DIR holds several people's")
    add_json_option(parser)


def run(args: argparse.Namespace) -> None:
    from regrasp_trainer.progress.history import read_history

    history = read_history(args.records, args.person)
    page = _page_path(args.out or args.records)

    from regrasp_trainer.progress.advice import advise
    from regrasp_trainer.progress.report import write_report
    from regrasp_trainer.progress.tables import day_record, figures, write_tables
    from regrasp_trainer.progress.totals import Totals, by_day, therapy_visits

    days, advice = by_day(history.visits), advise(history.visits)
    totals = Totals(therapy_visits(history.visits))
    tables = page.with_name(f"{page.stem}-csv")
    write_report(page, history, days, advice)
    write_tables(tables, history, days)
    for note in history.notes:
        log.warning("%s", note)
    if args.json:
        print_json(
            {
                "person": history.person,
                "sessions": len(totals.visits),
                **figures(totals),
                "days": [day_record(day) for day in days],
                "advice": advice.verdict,
                "report": str(page),
                "csv": str(tables),
            }
        )
        return
    n_complete = sum(day.complete for day in days)
    print(
        f"{history.person}: {totals.minutes:,.0f} minutes and {totals.dose.repetitions:,} "
        f"repetitions. Days with the full dose: {n_complete} of {len(days)}.\n"
        f"{advice.text}\nReport: {page}\nCSV:    {tables}"
    )


def _page_path(out: Path) -> Path:
    if out.is_dir():
        return out / "progress.html"
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} is neither a folder nor an .html file. Change --out.")
    if not out.parent.is_dir():
        raise InputError(f"There is no folder {out.parent}. Create it, or change --out.")
    return out
