"""The P300 speller (Díez 2015, 4.4): from the scores of flashes to a letter."""

from collections.abc import Sequence

import numpy as np

from regrasp_edge.arrays import Bools, Floats, Ints

GRID = ("ABCDEF", "GHIJKL", "MNOPQR", "STUVWX", "YZ1234", "56789_")
SIDE = len(GRID)
N_LINES = 2 * SIDE  # The rows are lines 0 to 5, and the columns 6 to 11.


def spell(lines: Ints, scores: Floats) -> str:
    """The letter where the row and the column with the highest summed scores cross.

    `lines` says which line each flash lit, and `scores` how like a P300 the answer to it was.
    """
    totals = np.bincount(lines, scores, minlength=N_LINES)
    return GRID[totals[:SIDE].argmax()][totals[SIDE:].argmax()]


def assembled_accuracy(
    folds: Sequence[tuple[Floats, Bools]], repetitions: int, n_letters: int, seed: int
) -> list[float]:
    """The share of letters spelt right after 1, 2, ... flashes of every line.

    This is for recordings that mark only target and non-target. Each fold gives its held-out
    epochs' scores, and which were targets. A letter's row and column get target epochs of one
    fold, the other lines get non-targets, and no epoch serves twice in a letter. Letters do
    share epochs. The list ends early if no fold has epochs enough.
    """
    pools = [(scores[is_target], scores[~is_target]) for scores, is_target in folds]
    enough = [min(len(hits) // 2, len(others) // (N_LINES - 2)) for hits, others in pools]
    repetitions = min(repetitions, max(enough))
    pools = [pool for pool, most in zip(pools, enough, strict=True) if most >= repetitions]
    random = np.random.default_rng(seed)
    lines = np.tile(np.arange(N_LINES), repetitions)
    n_right = np.zeros(repetitions)
    for letter in range(n_letters):
        hits, others = pools[letter % len(pools)]
        row, column = random.integers(SIDE, size=2)
        lit = (lines == row) | (lines == SIDE + column)
        scores = np.empty(len(lines))
        scores[lit] = random.choice(hits, lit.sum(), replace=False)
        scores[~lit] = random.choice(others, (~lit).sum(), replace=False)
        ends = range(N_LINES, len(lines) + 1, N_LINES)
        n_right += [spell(lines[:end], scores[:end]) == GRID[row][column] for end in ends]
    return [float(count / n_letters) for count in n_right]
