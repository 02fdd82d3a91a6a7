import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.metrics import balanced_accuracy_score

from regrasp_trainer.evaluation.chance import CROSS_VALIDATED, score


@pytest.mark.parametrize("right", [0, 50, 62, 63, 100])
def test_even_classes_give_the_exact_binomial_test(right):
    labels = np.arange(100) % 2
    found = score(labels, np.where(np.arange(100) < right, labels, 1 - labels), 2)
    assert found.p_value == pytest.approx(binomtest(right, 100, alternative="greater").pvalue)
    assert found.interval == pytest.approx(tuple(binomtest(right, 100).proportion_ci()))
    assert found.above_chance == (right >= 63)


def test_always_naming_the_commonest_class_is_chance():
    found = score(np.repeat([0, 1, 2], [900, 50, 50]), np.zeros(1000, int), 3)
    assert found.accuracy == found.chance == pytest.approx(1 / 3)
    assert not found.above_chance


def test_guessing_on_uneven_classes_passes_under_once_in_a_hundred():
    rng, labels = np.random.default_rng(0), np.repeat([0, 1], [150, 15])
    guesses = rng.integers(2, size=(3000, len(labels)))
    assert np.mean([score(labels, each, 2).above_chance for each in guesses]) < 0.01
    assert score(labels, guesses[0], 2).accuracy == balanced_accuracy_score(labels, guesses[0])


def test_shuffled_labels_pass_cross_validation_under_once_in_a_hundred():
    rng, fold = np.random.default_rng(0), np.arange(120) // 24
    rows = rng.normal(size=(120, 40))
    likeness = rows @ rows.T * (fold[:, None] != fold)  # To the trials of other folds alone.
    passes = []
    for _ in range(3000):
        labels = rng.permuted(np.arange(120).reshape(5, 24) % 2, axis=1).ravel()
        guesses = (likeness @ (2 * labels - 1) > 0).astype(int)
        passes.append([score(labels, guesses, 2, x).above_chance for x in (1, CROSS_VALIDATED)])
    plain, corrected = np.mean(passes, axis=0)
    assert corrected < 0.01 < plain
