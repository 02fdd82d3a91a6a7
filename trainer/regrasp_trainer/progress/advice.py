"""Whether to retrain. These are rules of thumb, not validated on patients."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from scipy.stats import fisher_exact

from regrasp_trainer.progress.history import Visit
from regrasp_trainer.progress.totals import Totals, therapy_visits

ENOUGH_CUES, ENOUGH_REST = 90, 30  # The sessions judged are the fewest that hold this many.
FEWEST_CUES, FEWEST_REST = 30, 10
POOR_SIGNAL = 0.8
FEW_HITS = 0.5
MANY_FALSE = 0.35
FALL = 0.15
SIGNIFICANT = 0.01


@dataclass(frozen=True)
class Advice:
    verdict: str  # "keep", "retrain", "electrodes" or "unknown".
    text: str
    recordings: tuple[str, ...] = ()  # To retrain on.


def advise(visits: Sequence[Visit]) -> Advice:
    """Judge the bundle now in use by its latest sessions."""
    therapy = therapy_visits(visits)
    current = [visit for visit in therapy if visit.session.bundle == therapy[-1].session.bundle]
    recent = _enough(reversed(current))
    if recent.good_share is not None and recent.good_share < POOR_SIGNAL:
        worst = next(iter(recent.flawed_shares), None)
        remedy = f"Begin with {worst}." if worst else "Check the headset's battery and link."
        return Advice(
            "electrodes",
            f"Mend the signal before retraining: it was good for only {recent.good_share:.0%} "
            f"of the latest sessions. {remedy}",
        )
    if recent.cues < FEWEST_CUES or recent.rest_trials < FEWEST_REST:
        return Advice(
            "unknown",
            f"Too early to say whether to retrain. That takes {FEWEST_CUES} cues and "
            f"{FEWEST_REST} rest trials with this bundle, and there are {recent.cues} and "
            f"{recent.rest_trials}.",
        )
    figures = (
        f"In the latest sessions, intent was detected in {recent.hits} of {recent.cues} cues, "
        f"and in {recent.false_activations} of {recent.rest_trials} rest trials."
    )
    reason = _reason_to_retrain(recent, _enough(current[: -len(recent.visits)]))
    if reason is None:
        return Advice("keep", f"No need to retrain. {figures}")
    names = {trial.recording for visit in recent.visits for trial in visit.trials}
    return Advice("retrain", f"Retrain: {reason}. {figures}", tuple(sorted(filter(None, names))))


def _reason_to_retrain(recent: Totals, first: Totals) -> str | None:
    hits, false = recent.hits / recent.cues, recent.false_activations / recent.rest_trials
    if not _higher(recent.hits, recent.cues, recent.false_activations, recent.rest_trials):
        return "the model does not tell imagining from rest"
    if false > MANY_FALSE:
        return "the model often takes rest for intent"
    if hits < FEW_HITS:
        return "most cues are missed"
    fell = (first.hit_share or 0) - hits >= FALL
    if fell and _higher(first.hits, first.cues, recent.hits, recent.cues):
        return f"hits have fallen from {first.hit_share:.0%} to {hits:.0%}"
    return None


def _higher(count: int, out_of: int, other: int, other_out_of: int) -> bool:
    table = [[count, out_of - count], [other, other_out_of - other]]
    return bool(fisher_exact(table, alternative="greater").pvalue < SIGNIFICANT)


def _enough(visits: Iterable[Visit]) -> Totals:
    taken = []
    n_cues = n_rest = 0
    for visit in visits:
        taken.append(visit)
        totals = Totals([visit])
        n_cues, n_rest = n_cues + totals.cues, n_rest + totals.rest_trials
        if n_cues >= ENOUGH_CUES and n_rest >= ENOUGH_REST:
            break
    return Totals(taken)
