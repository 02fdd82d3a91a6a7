"""Adding sessions up, by day or in any other group."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

import msgspec

from regrasp_edge.journal.days import plan_of
from regrasp_edge.therapy.entries import Cause, Dose, Outcome
from regrasp_edge.therapy.plan import Plan
from regrasp_trainer.progress.history import Visit

LONGEST_LAPSE_DAYS = 120  # A longer one is a new course of therapy, not days missed.


@dataclass(frozen=True)
class Totals:
    """A share is None where there was nothing to measure."""

    visits: Sequence[Visit]

    @cached_property
    def outcomes(self) -> Counter[Outcome]:
        return Counter(trial.outcome for visit in self.visits for trial in visit.trials)

    @property
    def dose(self) -> Dose:
        """Counted from the movements, which are saved sooner than the running totals."""
        causes = [move.cause for visit in self.visits for move in visit.movements]
        seconds = sum(visit.session.seconds for visit in self.visits)
        return Dose(seconds, len(causes) - causes.count(Cause.WARM_UP))

    @property
    def minutes(self) -> float:
        return self.dose.seconds / 60

    @property
    def assisted(self) -> int:
        return sum(m.cause is Cause.ASSISTED for visit in self.visits for m in visit.movements)

    @property
    def hits(self) -> int:
        return self.outcomes[Outcome.HIT]

    @property
    def cues(self) -> int:
        return self.hits + self.outcomes[Outcome.MISS]

    @property
    def false_activations(self) -> int:
        return self.outcomes[Outcome.FALSE_ACTIVATION]

    @property
    def rest_trials(self) -> int:
        return self.false_activations + self.outcomes[Outcome.QUIET]

    @property
    def hit_share(self) -> float | None:
        return _share(self.hits, self.cues)

    @property
    def false_share(self) -> float | None:
        return _share(self.false_activations, self.rest_trials)

    @property
    def median_delay_s(self) -> float | None:
        hits = [t for visit in self.visits for t in visit.trials if t.outcome is Outcome.HIT]
        delays = [trial.after_s for trial in hits if trial.after_s is not None]
        return statistics.median(delays) if delays else None

    @property
    def good_share(self) -> float | None:
        return _share(sum(visit.session.good_s for visit in self.visits), self._watched_s)

    @property
    def flawed_shares(self) -> dict[str, float]:
        """The share of the time for which each electrode was flawed, worst first."""
        shares: dict[str, float] = defaultdict(float)
        for visit in self.visits:
            for name, seconds in _flawed_s(visit).items():
                shares[name] += _share(seconds, self._watched_s) or 0.0
        return dict(sorted(shares.items(), key=lambda pair: -pair[1]))

    @property
    def faults(self) -> int:
        return sum(len(visit.faults) for visit in self.visits)

    @property
    def _watched_s(self) -> float:
        return sum(visit.session.watched_s for visit in self.visits)


@dataclass(frozen=True)
class Day(Totals):
    date: date | None
    plan: Plan | None

    @property
    def complete(self) -> bool:
        return self.plan is not None and self.dose.completes(self.plan)


def therapy_visits(visits: Sequence[Visit]) -> list[Visit]:
    return [visit for visit in visits if visit.session.mode != "calibration"]


def by_day(visits: Sequence[Visit]) -> list[Day]:
    """Days in order, with missed ones between them. An undated day is one dose, as it was given."""
    groups = defaultdict(list)
    for visit in therapy_visits(visits):
        groups[visit.date or (visit.session.device, visit.session.day)].append(visit)
    used = {group[0].date for group in groups.values()}
    days: list[Day] = []
    for group in groups.values():
        day = Day(group, group[0].date, plan_of(group[-1].session))
        if days and (last := days[-1].date) and day.date:
            lapse = (day.date - last).days
            missed = [last + timedelta(n) for n in range(1, lapse) if lapse <= LONGEST_LAPSE_DAYS]
            days += [Day([], each, days[-1].plan) for each in missed if each not in used]
        days.append(day)
    return days


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None


def _flawed_s(visit: Visit) -> dict[str, float]:
    try:
        return msgspec.json.decode(visit.session.flawed_s, type=dict[str, float])
    except msgspec.MsgspecError:
        return {}
