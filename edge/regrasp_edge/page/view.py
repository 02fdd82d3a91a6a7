"""What the page shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import msgspec

from regrasp_edge.signal.quality import Flaw
from regrasp_edge.therapy.prompts import Notice

_FLAW_WORDS = {
    Flaw.FLAT: "no signal",
    Flaw.RAILED: "no contact",
    Flaw.MAINS: "poor contact",
    Flaw.MUSCLE: "tense",
    Flaw.MOVEMENT: "moving",
}


@dataclass(frozen=True)
class View:
    notice: Notice
    evidence: Mapping[str, float] = field(default_factory=dict)  # By moving class, 0 to 1.
    threshold: float = 1.0
    closure: float = 0.0  # From 0, wide open, to 1, closed.
    channels: Mapping[str, int] = field(default_factory=dict)  # `Flaw` bits.
    repetitions: int = 0
    minutes: float = 0.0
    synthetic: bool = False

    def as_json(self) -> bytes:
        electrodes = [
            {"name": name, "trouble": next((w for f, w in _FLAW_WORDS.items() if bits & f), None)}
            for name, bits in self.channels.items()
        ]
        return msgspec.json.encode(
            {
                "prompt": self.notice.prompt,
                "words": self.notice.words,
                "evidence": {label: float(level) for label, level in self.evidence.items()},
                "threshold": float(self.threshold),
                "closure": float(self.closure),
                "electrodes": electrodes,
                "repetitions": int(self.repetitions),
                "minutes": float(self.minutes),
                "synthetic": self.synthetic,
            }
        )
