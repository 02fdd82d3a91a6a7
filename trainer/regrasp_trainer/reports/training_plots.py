"""The training report's plots. Each draws on the figure that `html.plot` gives it."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from regrasp_edge.arrays import Floats
from regrasp_trainer.evaluation.rhythms import FREQUENCIES_HZ, ErdMaps
from regrasp_trainer.evaluation.threshold import OperatingPoint
from regrasp_trainer.reports.html import BLUE, GREY, RED

_SHOWN_HZ = slice(4, 35)
_MOST_FALSE_PER_MINUTE = 10  # Nobody would choose more, and it would squeeze the useful part.
_AFTER_CUE = "Seconds after the cue"


def hits_against_false(
    figure: Figure, curve: Sequence[OperatingPoint], chosen: OperatingPoint
) -> None:
    axes = figure.subplots()
    pairs = sorted((point.false_per_minute, point.hit_share) for point in curve)
    rates, hits = zip(*pairs, strict=True)
    axes.plot(rates, hits, ".-", color=BLUE, label="Other thresholds")
    point = chosen.false_per_minute, chosen.hit_share
    axes.plot(*point, "o", color=RED, markersize=9, clip_on=False, label="This model's")
    axes.set(xlabel="False activations a minute of rest", ylabel="Hits", ylim=(0, 1.02))
    axes.set_xlim(0, max(min(rates[-1], _MOST_FALSE_PER_MINUTE), chosen.false_per_minute, 2))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    axes.legend(loc="lower right")


def accuracy_over_trial(
    figure: Figure, times_s: Floats, recalls: Mapping[str, Floats], chance: float
) -> None:
    axes = figure.subplots()
    for name, recall in recalls.items():
        axes.plot(times_s, recall, ".-", label=f"“{name}” trials")
    axes.axhline(chance, color=GREY, linestyle="--", label="Chance")
    axes.set(xlabel=f"{_AFTER_CUE}, at the window's end", ylabel="Windows right", ylim=(0, 1.02))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid()
    axes.legend(loc="lower right")


def erd(figure: Figure, maps: ErdMaps, channels: Mapping[int, str]) -> None:
    grid = figure.subplots(len(maps.change), len(channels), sharex=True, sharey=True, squeeze=False)
    for row, (name, change) in zip(grid, maps.change.items(), strict=True):
        for axes, (index, channel) in zip(row, channels.items(), strict=True):
            image = axes.pcolormesh(
                maps.times_s,
                FREQUENCIES_HZ[_SHOWN_HZ],
                change[index, _SHOWN_HZ],
                cmap="RdBu_r",
                vmin=-0.8,
                vmax=0.8,
                rasterized=True,
            )
            axes.axvline(0, color="black", linewidth=0.8)
            axes.set_title(f"{name}, {channel}")
        row[0].set_ylabel("Hz")
    for axes in grid[-1]:
        axes.set_xlabel(_AFTER_CUE)
    figure.colorbar(image, ax=grid, format=PercentFormatter(1), label="Change in power")


def convergence(figure: Figure, histories: Mapping[str, Floats]) -> None:
    best, mean = figure.subplots(1, 2, sharey=True)
    for index, (name, history) in enumerate(histories.items()):
        generations, style = np.arange(1, len(history) + 1), "--" if index >= 8 else "-"
        best.plot(generations, history[:, 0], style, label=f" {name}")  # A leading _ would hide it.
        mean.plot(generations, history[:, 1], style)
    best.set(title="Best mask", ylabel="Fitness")
    mean.set(title="Mean of the population")
    for axes in (best, mean):
        axes.set_xlabel("Generation")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid()
    figure.legend(loc="outside right center")
