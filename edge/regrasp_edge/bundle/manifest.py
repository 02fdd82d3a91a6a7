"""The manifest: everything a bundle says about itself, as readable JSON."""

import re
from typing import Annotated, Any

from msgspec import Meta, field

from regrasp_edge.decoder.settings import DriftSettings, FeatureSettings, IntentSettings
from regrasp_edge.schema import Settings
from regrasp_edge.therapy.plan import Plan

FORMAT = 1
REST = "rest"
MAX_CHANNELS = 64
MIN_WINDOW_SAMPLES = 64
MAX_WINDOW_SAMPLES = 1024

# Also a safe name for a folder, on FAT and on Windows too.
PSEUDONYM = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)\Z)\w[\w-]{0,39}", re.IGNORECASE)
POSE_NAME = re.compile(r"[\w-]{1,32}")

Share = Annotated[float, Meta(ge=0, le=1)]


class Score(Settings, frozen=True):
    """Balanced accuracy over trials, cross-validated, with its 95 % interval."""

    accuracy: Share
    interval: tuple[Share, Share]
    chance: Share
    p_value: Share
    trials: int
    above_chance: bool  # False only in a bundle written with --force.


class Provenance(Settings, frozen=True):
    """How the model was made. Recordings are named by digest, since file names can name people."""

    regrasp: str
    recipe: str
    seed: int
    recordings: tuple[str, ...]


class Prescription(Settings, frozen=True):
    """What a therapist can change without retraining."""

    person: str | None = None  # A pseudonym.
    headset: str | None = None  # The kind that was calibrated, as in `Layout.headset`.
    movements: dict[str, str] = field(default_factory=dict)  # Class: pose.
    plan: Plan = field(default_factory=Plan)


class Manifest(Settings, frozen=True, kw_only=True):
    format: int = FORMAT
    signal_path: int
    serial: int = 0  # Grows with each signing; a device takes only a newer bundle from a stick.
    prescription: Prescription
    classes: Annotated[tuple[str, ...], Meta(min_length=2)]
    channels: Annotated[tuple[str, ...], Meta(min_length=1, max_length=MAX_CHANNELS)]
    rate_hz: int  # Of the windows. The headset's own rate is free.
    window_samples: Annotated[
        int, Meta(ge=MIN_WINDOW_SAMPLES, le=MAX_WINDOW_SAMPLES, multiple_of=16)
    ]
    span_s: tuple[float, float]  # After the cue: the part of a trial that `evaluate` pools.
    features: tuple[FeatureSettings, ...]
    inputs: tuple[str, ...]  # The features that the ONNX model takes, in order.
    masks: dict[str, tuple[str, ...]]  # Member: the inputs that it sees.
    drift: DriftSettings | None
    intent: IntentSettings
    score: Score
    provenance: Provenance
    reading: dict[str, Any] = field(default_factory=dict)  # Options for reading later files.
    files: dict[str, str] = field(default_factory=dict)  # The bundle's other files: SHA-256.

    def flaw_in_prescription(self) -> str | None:
        """What no option of `prescribe` could have set, though an editor or a program could."""
        person, movements = self.prescription.person, self.prescription.movements
        if person is not None and not PSEUDONYM.fullmatch(person):
            return f"{person[:60]!r} cannot be a pseudonym"
        for name, pose in movements.items():
            if name == REST or name not in self.classes:
                return f"{name[:60]!r} is not a class that can move"
            if pose == REST or not POSE_NAME.fullmatch(pose):
                return f"{pose[:60]!r} is not a movement"
        return None

    @property
    def window_s(self) -> float:
        return self.window_samples / self.rate_hz

    def why_not_for_a_hand(self) -> str | None:
        """Why this model may only evaluate and simulate, or None if it may drive a real hand."""
        if not self.score.above_chance:
            return "it is no better than chance. Record a new calibration and train again."
        if REST not in self.classes:
            return "it has no rest class. Train again with rest among --classes."
        if not self.intent.fitted:
            return "its threshold was not fitted. Train again on a recording with more rest."
        return None
