"""`regrasp inspect`."""

import argparse
import dataclasses
import logging
import os
import re
import shlex
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from regrasp_edge.channels import list_names
from regrasp_edge.command_line import add_json_option, print_json
from regrasp_edge.errors import InputError
from regrasp_trainer.inspection.advice import Advice, advise
from regrasp_trainer.inspection.channel_quality import ChannelQuality, assess_channels
from regrasp_trainer.recordings.arguments import add_reading_arguments, options_from, typed_again
from regrasp_trainer.recordings.assembly import Assembled
from regrasp_trainer.recordings.reading import read_each
from regrasp_trainer.recordings.repeats import repeat_warnings

_PICTURES = (".png", ".svg", ".pdf")
_MOST_LABELS = 40

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="a recording, or a folder of them")
    parser.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="IMAGE",
        help="draw the traces and spectra, as PNG, SVG or PDF (default: NAME-inspect.png here)",
    )
    add_json_option(parser)
    add_reading_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.plot and Path(args.plot).suffix.lower() not in _PICTURES:
        if not Path(args.plot).exists():
            raise InputError(f"--plot takes a name ending in {', '.join(_PICTURES)}, or none.")
        args.files, args.plot = [args.plot, *args.files], ""  # As in `inspect --plot FILE`.
    if not args.files:
        raise InputError("Name a recording, or a folder of them: regrasp inspect FILE.")
    recordings, qualities, reports = [], [], []
    for number, assembled in enumerate(read_each(args.files, options_from(args)), 1):
        recordings.append(assembled.recording)
        qualities.append(assess_channels(assembled.recording, assembled.contents))
        reports.append(_report(assembled, qualities[-1]))
        if args.plot is not None:
            reports[-1]["plot"] = str(_plot(assembled, args.plot, number))
        if not args.json:
            print("\n".join(_lines(reports[-1])), end="\n\n", flush=True)
    for warning in repeat_warnings(recordings, None):
        log.warning("%s", warning)
    advice = advise(recordings, qualities)
    command = _train_command(args, advice)
    if args.json:
        ending = {"train": command, "advice": advice.remarks, "obstacles": advice.obstacles}
        print_json((reports[0] if len(reports) == 1 else {"recordings": reports}) | ending)
        return
    for sentence in (*advice.remarks, *advice.obstacles):
        print(textwrap.fill(sentence, 100, break_on_hyphens=False))
    print("Then, to train:" if advice.obstacles else "To train:", command, sep="\n", flush=True)


def _report(assembled: Assembled, qualities: Sequence[ChannelQuality]) -> dict[str, Any]:
    recording, contents = assembled.recording, assembled.contents
    markers = Counter(marker.label for marker in recording.markers)
    cues = Counter(cue.label for cue in recording.cues) + markers
    return {
        "file": str(assembled.path),
        "format": recording.format,
        "rate_hz": recording.layout.rate_hz,
        "channels": list(recording.layout.channels),
        "other_channels": contents.other_channels,
        "samples": contents.values.shape[1],
        "duration_s": contents.values.shape[1] / contents.rate_hz,
        "segments": len(recording.segments),
        "epoched": recording.epoched,
        "cues": dict(sorted(cues.items())),
        "markers": sorted(markers),
        "first_cue_s": recording.cues[0].onset_s if recording.cues else None,
        "movements": len(recording.moved_s),
        "mean_uv": {each.name: each.mean_uv for each in qualities},
        "std_uv": {each.name: each.std_uv for each in qualities},
        "quality": {each.name: {"good": each.good, "flaws": each.flaws} for each in qualities},
        "losses": dataclasses.asdict(recording.losses),
        "notes": list(recording.notes),
    }


def _plot(assembled: Assembled, name: str, number: int) -> Path:
    from regrasp_trainer.inspection.picture import draw  # Matplotlib takes a second to load.

    path = Path(name or f"{assembled.path.stem}-inspect.png")
    if name and number > 1:
        path = path.with_stem(f"{path.stem}-{number}")
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Create it, or give --plot another.")
    draw(assembled.recording, path)
    return path


def _lines(report: dict[str, Any]) -> Iterator[str]:
    def counted(labels: Sequence[str]) -> str:
        listed = ", ".join(f"{name[:40]} ×{report['cues'][name]}" for name in labels[:_MOST_LABELS])
        return listed + (" and more" if len(labels) > _MOST_LABELS else "")

    minutes, seconds = divmod(round(report["duration_s"], 1), 60)
    length = (f"{minutes:.0f} min " if minutes else "") + f"{round(seconds, 1):g} s"
    length += f", {report['samples']:,} samples"
    if report["segments"] > 1:
        length += f" in {report['segments']:,} {'epochs' if report['epoched'] else 'stretches'}"
    cues = counted([label for label in report["cues"] if label not in report["markers"]])
    facts = [
        ("File", report["file"]),
        ("Format", report["format"]),
        ("Rate", f"{report['rate_hz']:g} Hz"),
        ("Duration", length),
        ("Channels", f"{len(report['channels'])} of EEG"),
        ("Not EEG", list_names(report["other_channels"])),
        ("Cues", f"{cues}; the first at {report['first_cue_s']:.2f} s" if cues else "none"),
        ("Markers", counted(report["markers"])),
        ("Movements", str(report["movements"] or "")),
        *(("Note", note) for note in report["notes"]),
        ("Picture", report.get("plot")),
    ]
    for name, text in facts:
        if text:
            wrapped = textwrap.wrap(text, 88, break_long_words=False, break_on_hyphens=False)
            yield f"{name:12}" + f"\n{'':12}".join(wrapped)
    width = max(len("Channel"), *map(len, report["channels"]))
    yield f"\n{'Channel':{width}} {'Mean µV':>11} {'SD µV':>9} {'Good':>6}  Flaws"
    for name, quality in report["quality"].items():
        good = "?" if quality["good"] is None else f"{quality['good']:.0%}"
        flaws = (f"{flaw} {share:.0%}" for flaw, share in quality["flaws"].items() if share > 0.005)
        levels = f"{report['mean_uv'][name]:z11.1f} {report['std_uv'][name]:9.1f}"
        yield f"{name:{width}} {levels} {good:>6}  {', '.join(flaws)}".rstrip()


def _train_command(args: argparse.Namespace, advice: Advice) -> str:
    suggested = list(zip(advice.options[::2], advice.options[1::2], strict=True))
    if args.trials:  # The suggestion counts within the typed range, so it cannot replace it.
        suggested = [(flag, value) for flag, value in suggested if flag != "--trials"]
    words = ["regrasp", "train", *args.files]
    for flag, value in (*typed_again(args), *suggested, ("--out", "model.regrasp")):
        is_like_a_flag = re.match(r"-(?!\d*\.?\d+$)", value)
        words += [f"{flag}={value}"] if is_like_a_flag else [flag, value]
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Labels come from the file, so the shell must not act on anything in them."""
    if os.name != "nt":
        return shlex.quote(word)
    if re.fullmatch(r"[\w.:/\\=-]+", word):
        return word
    # Inside double quotes, cmd and PowerShell still act on these. A label rule takes ? for any.
    return '"' + re.sub(r'["%$`!“”]', "?", word).rstrip("\\") + '"'
