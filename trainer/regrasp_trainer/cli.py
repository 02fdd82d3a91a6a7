"""The `regrasp` command."""

from collections.abc import Sequence

from regrasp_edge.command_line import dispatch

COMMANDS = {
    "demo": "Calibrate, train and run a therapy session with a synthetic person.",
    "inspect": "Show what a recording holds, and how to train on it.",
    "calibrate": "Record a cued calibration on this computer.",
    "train": "Fit a model to recordings and write a bundle and a report.",
    "evaluate": "Score a bundle on other recordings, trial by trial.",
    "replay": "Stream a recording through the free-running device loop.",
    "prescribe": "Set a bundle's person, movements and plan, and sign it again.",
    "pair": "Make a device trust this trainer.",
    "flash": "Put a bundle on a card, a stick or a device.",
    "collect": "Fetch therapy records from a stick or a device.",
    "progress": "Report on collected therapy records.",
    "study": "Compare recipes across people.",
    "recipes": "List the recipes and the parts that they can name.",
    "emulate": "Serve a recording or the synthetic person as a headset.",
}


def main(argv: Sequence[str] | None = None) -> int:
    return dispatch("regrasp", "regrasp_trainer.commands", COMMANDS, argv)
