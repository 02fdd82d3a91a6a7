"""Every part is a scikit-learn estimator, and refuses bad settings in a sentence."""

import pytest
from sklearn.utils.estimator_checks import check_estimator

from regrasp_edge.errors import InputError
from regrasp_trainer.ensemble import Ensemble, Member
from support.rows import FUSIONS, MEMBERS, SELECTORS, brief, clouds, part

PARTS = [
    *[("selector", name) for name in SELECTORS],
    *[("member", name) for name in MEMBERS],
    *[("fusion", name) for name in FUSIONS],
]


@pytest.mark.parametrize(("kind", "name"), PARTS)
def test_a_part_passes_the_estimator_checks(kind, name):
    check_estimator(brief(kind, name), on_skip=None)


@pytest.mark.parametrize("name", ["knn-correlation", "knn-cosine"])
def test_knn_passes_them_when_most_rows_vote_and_classes_tie(name):
    check_estimator(part("member", name), on_skip=None)


def test_the_ensemble_passes_the_estimator_checks():
    members = (Member("lda", part("member", "lda")), Member("pnn", part("member", "pnn", spread=1)))
    check_estimator(Ensemble(members, part("fusion", "stacked"), folds=2), on_skip=None)


@pytest.mark.parametrize(("kind", "name"), PARTS)
@pytest.mark.parametrize("bad", ["ten", -1, float("nan"), float("inf"), [], [[1]], {"a": 1}])
def test_every_setting_refuses_nonsense_by_name(kind, name, bad):
    for setting in part(kind, name).get_params().keys() - {"estimator", "random_state"}:
        with pytest.raises(InputError, match=f"'{setting}' must be"):
            part(kind, name, **{setting: bad}).fit(*clouds())


def test_one_class_is_refused():
    X, y = clouds()
    with pytest.raises(InputError, match="only one class"):
        part("member", "lda").fit(X, 0 * y)


def test_searches_that_would_take_hours_are_refused_at_once():
    with pytest.raises(InputError, match="2,500 combinations"):
        part("member", "rbf-svm", C=[1] * 50, sigma=[1] * 50).check_settings()
    with pytest.raises(InputError, match="up to 3,000 features"):
        part("selector", "ga").fit(*clouds(10, n_features=3001))
