"""The progress report's page."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from regrasp_edge.therapy.entries import Ending
from regrasp_trainer.progress.advice import Advice
from regrasp_trainer.progress.history import History, believable
from regrasp_trainer.progress.totals import Day, Totals, therapy_visits
from regrasp_trainer.reports.html import BLUE, GREEN, GREY, ORANGE, RED, plot, write_page

ENDINGS = {
    Ending.DOSE: "The day's dose was complete",
    Ending.COMPLETE: "All runs were done",
    Ending.BUTTON: "The person ended it",
    Ending.MISSES: "A long run of misses",
    Ending.ABANDONED: "Paused and left",
    Ending.SIGNAL: "The signal never became good",
    Ending.HAND_LIMIT: "The orthosis's own time limit",
    Ending.HAND_FAULT: "A fault in the orthosis",
    Ending.SHUTDOWN: "The service was stopped",
    None: "The plug was pulled, or the service died",
}


def write_report(path: Path, history: History, days: Sequence[Day], advice: Advice) -> None:
    visits = therapy_visits(history.visits)
    endings = Counter(ENDINGS[visit.session.ending] for visit in visits)
    plots = {
        "dose": ("Minutes and repetitions by day, against the plan", _draw_dose, 4.2),
        "control": ("Hits and false activations by day", _draw_control, 2.8),
        "signal": ("Share of good signal by day", _draw_signal, 2.0),
    }
    write_page(
        path,
        "progress.html",
        history=history,
        days=days,
        dates=[day.date for day in days if day.date],
        totals=Totals(visits),
        advice=advice,
        endings=endings.most_common(),
        faults=_faults(history),
        plots={
            name: plot(description, draw, days, height_in=height_in)
            for name, (description, draw, height_in) in plots.items()
            if days
        },
    )


def _faults(history: History) -> list[tuple[str, str, date | str, int]]:
    """Each kind's code, latest message, latest date and count, commonest first."""
    dated = [(f, (at := believable(f.date)) and at.date()) for f in history.idle_faults]
    dated += [(fault, visit.date) for visit in history.visits for fault in visit.faults]
    kinds = defaultdict(list)
    for fault, day in dated:
        kinds[fault.code].append((fault.message, day))
    return [
        (code, seen[-1][0], max((day for _, day in seen if day), default="unknown"), len(seen))
        for code, seen in sorted(kinds.items(), key=lambda pair: -len(pair[1]))
    ]


def _draw_dose(figure: Figure, days: Sequence[Day]) -> None:
    top, bottom = figure.subplots(2, sharex=True)
    places = range(len(days))
    own = [day.dose.repetitions - day.assisted for day in days]
    top.bar(places, [day.minutes for day in days], color=BLUE, label="Done")
    bottom.bar(places, own, color=BLUE, label="On intent")
    if any(assisted := [day.assisted for day in days]):
        bottom.bar(places, assisted, bottom=own, color=ORANGE, label="Assisted")
    edges = [place - 0.5 for place in range(len(days) + 1)]
    for axes, title in ((top, "minutes"), (bottom, "repetitions")):
        planned = _numbers(getattr(day.plan, f"daily_{title}", None) for day in days)
        axes.stairs(planned, edges, baseline=None, color="black", linestyle="--", label="Plan")
        axes.set_ylabel(title.capitalize())
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        _finish(axes, days)


def _draw_control(figure: Figure, days: Sequence[Day]) -> None:
    axes = figure.subplots()
    style: dict[str, Any] = {"markersize": 4, "clip_on": False}
    axes.plot(_numbers(d.hit_share for d in days), "o-", color=GREEN, label="Hits", **style)
    false = _numbers(day.false_share for day in days)
    axes.plot(false, "s-", color=RED, label="False activations", **style)
    bundles = [(i, day.visits[-1].session.bundle) for i, day in enumerate(days) if day.visits]
    changes = [i for n, (i, bundle) in enumerate(bundles) if n and bundle != bundles[n - 1][1]]
    if changes:
        axes.vlines([i - 0.5 for i in changes], 0, 1, GREY, "dotted", label="New bundle")
    _as_shares(axes, "Of trials")
    _finish(axes, days)


def _draw_signal(figure: Figure, days: Sequence[Day]) -> None:
    axes = figure.subplots()
    axes.bar(range(len(days)), [d.good_share or 0 for d in days], color=BLUE, label="Good signal")
    _as_shares(axes, "Of the time")
    _finish(axes, days)


def _as_shares(axes: Axes, label: str) -> None:
    axes.set(ylim=(0, 1), ylabel=label)
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _finish(axes: Axes, days: Sequence[Day]) -> None:
    places = range(0, len(days), math.ceil(len(days) / 12))
    names = [f"{day:%d %b}" if (day := days[i].date) else f"Day {i + 1}" for i in places]
    axes.set_xticks(places, names)
    axes.set_xlim(-0.6, max(len(days), 7) - 0.4)
    axes.grid(axis="y")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, borderaxespad=0)


def _numbers(values: Iterable[float | None]) -> list[float]:
    return [math.nan if value is None else value for value in values]
