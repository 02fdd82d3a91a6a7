import numpy as np
import pytest
from scipy import stats

from regrasp_trainer.studies import statistics

# Celecia 2017, Table 15: fifteen fusions (rows) ranked for six people, and their mean rank.
TABLE_15 = np.array(
    [
        [14, 15, 14, 12, 9, 15, 13.17],
        [15, 13.5, 13, 12, 9, 13.5, 12.67],
        [13, 13.5, 9, 12, 13, 13.5, 12.33],
        [11, 12, 10.5, 12, 9, 9, 10.58],
        [12, 11, 7, 8.5, 9, 11.5, 9.83],
        [7, 9, 3.5, 6.5, 13, 9, 8],
        [9.5, 10, 10.5, 12, 5, 11.5, 9.75],
        [5.5, 5, 5.5, 8.5, 9, 9, 7.08],
        [5.5, 8, 2, 5, 13, 7, 6.75],
        [8, 6, 8, 3.5, 2.5, 3, 5.17],
        [9.5, 7, 3.5, 3.5, 5, 6, 5.75],
        [4, 2, 5.5, 15, 2.5, 2, 5.17],
        [2, 4, 15, 6.5, 15, 5, 7.92],
        [3, 3, 12, 2, 5, 4, 4.83],
        [1, 1, 1, 1, 1, 1, 1],
    ]
)
# Table 16: each against the last, farthest first. A p of 0 stands for "< 0.0001".
TABLE_16_Z = [4.7121, 4.5185, 4.3894, 3.7116, 3.4211, 3.3889, 2.7111]
TABLE_16_Z += [2.6788, 2.3561, 2.2270, 1.8397, 1.6137, 1.6137, 1.4846]
TABLE_16_P = [0, 0, 0, 0.0001, 0.0003, 0.0004, 0.0034]
TABLE_16_P += [0.0037, 0.0092, 0.0130, 0.0329, 0.0533, 0.0533, 0.0688]
SCORES = -TABLE_15[:, :6].T


def test_ranks_are_those_of_celecias_table_15():
    assert statistics.ranks(SCORES).mean(axis=0) == pytest.approx(TABLE_15[:, 6], abs=0.005)


def test_friedman_is_celecias_once_its_correction_for_ties_is_undone():
    found = statistics.friedman(SCORES)
    correction = np.mean([stats.tiecorrect(person) for person in SCORES])
    assert found.statistic * correction == pytest.approx(48.8708, abs=1e-4)
    assert found.p < 0.001


def test_holm_gives_celecias_table_16():
    control, contrasts = statistics.against_the_best(SCORES, one_sided=True)
    assert control == 14
    assert [c.z for c in contrasts] == pytest.approx(TABLE_16_Z, abs=1e-4)
    assert [c.p for c in contrasts] == pytest.approx(TABLE_16_P, abs=1e-4)
    assert [c.p_holm < 0.1 for c in contrasts] == [True] * 10 + [False] * 4


def test_holm_steps_down_and_never_reorders():
    assert statistics.holm([0.04, 0.01, 0.03, 0.9]) == pytest.approx([0.09, 0.04, 0.09, 0.9])


def test_wilcoxon_is_exact_for_a_few_people():
    wins = np.arange(1, 7) / 100
    assert statistics.wilcoxon(wins) == pytest.approx(2 / 2**6)
    assert statistics.wilcoxon(wins, "greater") == pytest.approx(1 / 2**6)


def test_kruskal_wallis_matches_the_formula():
    # Rank sums of 6 and 15: H = 12 / (6 × 7) × (6² + 15²) / 3 − 3 × 7.
    found = statistics.kruskal_wallis(np.array([[1.0, 4], [2, 5], [3, 6]]))
    assert found.statistic == pytest.approx(27 / 7)


@pytest.mark.filterwarnings("error")
def test_equal_methods_do_not_differ_even_if_rounding_parts_them():
    scores = np.tile([0.1 + 0.2, 0.3, 0.3], (8, 1))
    assert statistics.friedman(scores) is None
    assert statistics.kruskal_wallis(scores) is None
    contrasts = statistics.against_the_best(scores)[1]
    assert {(c.p_holm, c.p_wilcoxon) for c in contrasts} == {(1, 1)}
