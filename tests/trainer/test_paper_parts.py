"""The selectors, members and fusions of Ahangi, Vega, Díez and Mansour."""

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.neighbors import KNeighborsClassifier, NearestCentroid
from sklearn.utils.estimator_checks import check_estimator

from regrasp_edge.errors import ChanceError, InputError
from regrasp_trainer.ensemble import Ensemble, Member
from regrasp_trainer.export.onnx_model import export_ensemble, run_model
from regrasp_trainer.members.distances import distances
from regrasp_trainer.parts import build
from support.rows import clouds, part

METRICS = ("euclidean", "kolmogorov-smirnov", "cosine")
MEMBERS = [
    {"use": "naive-bayes"},
    {"use": "tree"},
    {"use": "bagging", "n_trees": 4},
    {"use": "adaboost", "n_trees": 8},
    {"use": "cma-lda", "generations": 3},
    {"use": "knn-kolmogorov-smirnov"},
    *[{"use": use, "metric": m} for use in ("knn-equality", "nearest-centroid") for m in METRICS],
    *[{"use": f"tuned-{kind}", "evaluations": 5, "folds": 2} for kind in ("svm", "knn", "tree")],
]
FUSIONS = ["minimum", "median", "maximum", "bks", "decision-templates"]


def from_table(kind, table):
    return build(kind, table, random_state=0)


def blobs(n_classes=2, n_rows=90, n_features=6, seed=0):
    return clouds(n_rows, n_classes, n_features, seed=seed)


def named(table):
    return " ".join(map(str, table.values()))


@pytest.mark.parametrize(
    ("kind", "table"),
    [
        *[("member", table) for table in MEMBERS if "metric" not in table],
        *[("member", {"use": use}) for use in ("knn-equality", "nearest-centroid")],
        *[("fusion", {"use": use}) for use in ("median", "bks", "decision-templates")],
        *[
            ("selector", {"use": use})
            for use in ("pca", "kernel-pca", "relieff-channels", "region")
        ],
    ],
    ids=lambda value: value if isinstance(value, str) else value["use"],
)
def test_a_part_passes_the_estimator_checks(kind, table):
    check_estimator(from_table(kind, table), on_skip=None)


@pytest.mark.parametrize("n_classes", [2, 3])
@pytest.mark.parametrize(
    ("table", "fusion"),
    [*[(table, "mean") for table in MEMBERS], *[(MEMBERS[0], fusion) for fusion in FUSIONS]],
    ids=lambda value: value if isinstance(value, str) else named(value),
)
def test_a_part_learns_and_runs_the_same_on_the_device(table, fusion, n_classes):
    members = [Member("tried", from_table("member", table))]
    if fusion != "mean":
        members += [Member(f"{n}", part("member", "lda"), columns=[0, 1, 2 + n]) for n in range(3)]
    ensemble = Ensemble(members, part("fusion", fusion), folds=2).fit(*blobs(n_classes))
    X, y = blobs(n_classes, seed=1)
    model, columns = export_ensemble(ensemble, X[:5])
    on_device = run_model(model, X[:, columns])
    np.testing.assert_allclose(on_device, ensemble.predict_proba(X), atol=1e-5)
    assert np.mean(on_device.argmax(axis=1) == y) > (0.55 if "smirnov" in named(table) else 0.8)


@pytest.mark.parametrize("use", ["pca", "kernel-pca"])
def test_a_projection_learns_but_is_named_as_having_no_device_form(use):
    X, y = blobs()
    ensemble = Ensemble([Member("lda", part("member", "lda"), part("selector", use))]).fit(X, y)
    assert ensemble.score(*blobs(seed=1)) > 0.9
    with pytest.raises(InputError, match=r"selector of 'lda'.*no form"):
        export_ensemble(ensemble, X)


def test_pca_keeps_nine_tenths_of_the_variance_and_a_wide_kernel_agrees():
    X = blobs()[0] * [5, 3, 2, 1, 0.5, 0.1]
    expected = np.abs(PCA(0.9).fit_transform(X))
    np.testing.assert_allclose(np.abs(part("selector", "pca").fit_transform(X)), expected)
    wide = part("selector", "kernel-pca", width=100).fit_transform(X)
    np.testing.assert_allclose(np.abs(wide), expected, atol=0.01)


def test_r2_is_pearsons_squared():
    X, y = blobs(n_features=40)
    selector = part("selector", "r2").fit(X, y)
    assert selector.scores_ == pytest.approx([np.corrcoef(x, y)[0, 1] ** 2 for x in X.T])
    assert selector.get_support().sum() == 15


def test_fcbf_keeps_what_tells_of_the_class_once():
    X, y = blobs(n_rows=400)
    X[:, :2] -= np.eye(2)[y]
    X[:, 5] = np.exp(X[:, 0])
    assert part("selector", "fcbf").fit(X, y).get_support(indices=True).tolist() == [0, 1]


def test_fcbf_calls_noise_unusable():
    X, y = blobs()
    with pytest.raises(ChanceError, match="unusable"):
        part("selector", "fcbf").fit(X[:, 2:], y)


def channel_selector(use, channels, **settings):
    names = [f"{channel} {band} Hz ERD" for channel in channels for band in ("8-13", "13-30")]
    return part("selector", use, **settings).set_params(channels=channels, feature_names=names)


def test_relieff_keeps_the_telling_channel_whole():
    X, y = blobs(n_features=12)
    selector = channel_selector("relieff-channels", ["Ch 1", "Ch 1 b", *"WXYZ"])
    selector.fit(np.roll(X + np.eye(12)[y], 2, axis=1), y)
    assert selector.kept_ == ["Ch 1 b"]
    assert selector.get_support(indices=True).tolist() == [2, 3]


def test_a_region_is_the_nearest_channels():
    channels = ["Fz", "FC3", "C5", "C3", "C1", "CP3", "Cz", "C4", "O1", "EOG"]
    selector = channel_selector("region", channels, around=["c3"]).fit(*blobs(n_features=20))
    assert selector.kept_ == ["FC3", "C5", "C3", "C1", "CP3"]
    with pytest.raises(InputError, match="10-05 names"):
        selector.set_params(around=["EOG"]).fit(*blobs(n_features=20))


def test_the_three_distances():
    a, b = np.array([[3.0, 0, 4]]), np.array([[0.0, 5, 0]])
    assert [distances(a, b, m).item() for m in METRICS] == pytest.approx([50**0.5, 3, 1])


def test_centroids_and_neighbours_agree_with_scikit_learn():
    (X, y), (others, _) = blobs(), blobs(3, seed=1)
    ours = part("member", "nearest-centroid").fit(X, y)
    assert np.array_equal(ours.predict(others), NearestCentroid().fit(X, y).predict(others))
    ours = part("member", "knn-kolmogorov-smirnov", k=5).fit(X, y)
    theirs = KNeighborsClassifier(5, metric="chebyshev").fit(X.cumsum(axis=1), y)
    np.testing.assert_allclose(ours.predict_proba(others), theirs.predict_proba(others.cumsum(1)))


def test_knn_equality_goes_by_mean_distance_and_not_by_votes():
    X, y = np.array([[1.0], [1.1], [9], [2], [2.1], [2.2]]), [0, 0, 0, 1, 1, 1]
    assert KNeighborsClassifier(3).fit(X, y).predict([[0]]) == 0
    assert part("member", "knn-equality", k=3).fit(X, y).predict([[0]]) == 1


def test_cma_es_mends_a_boundary_that_outliers_pulled_away():
    X, y = blobs(n_rows=200, n_features=2)
    X[:40:2] += [12, -12]
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    searched = part("member", "cma-lda").fit(X, y)
    assert searched.score(X, y) > part("member", "lda").fit(X, y).score(X, y) + 0.02
    assert np.array_equal(searched.weights_, part("member", "cma-lda").fit(X, y).weights_)
    assert np.array_equal(before, np.random.get_state()[1])  # noqa: NPY002


def test_bayesian_tuning_holds_whole_trials_out():
    """Each trial's rows are near copies, so folds that split trials would choose k = 1."""
    X, y = blobs(n_rows=80, n_features=2)
    X -= 2 * np.eye(2)[y]
    trials = np.arange(80).repeat(5)
    rows = X[trials] + np.random.default_rng(0).normal(0, 1e-3, (400, 2))
    assert part("member", "tuned-knn").fit(rows, y[trials]).chosen_["k"] <= 5
    assert part("member", "tuned-knn").fit(rows, y[trials], trials).chosen_["k"] > 10


@pytest.mark.parametrize(
    ("use", "expected"), [("minimum", 0.1 / 0.5), ("median", 0.55), ("maximum", 0.6 / 1.5)]
)
def test_an_order_fusion_on_three_members(use, expected):
    outputs = np.array([[0.1, 0.9, 0.55, 0.45, 0.6, 0.4]] * 2)
    fused = part("fusion", use).fit(outputs, [0, 1]).predict_proba(outputs)
    assert fused[0, 0] == pytest.approx(expected)


def test_the_knowledge_space_learns_what_no_vote_can_and_falls_back_on_the_mean():
    left, right = [0.8, 0.2], [0.3, 0.7]
    outputs = np.array([left + left, left + right, right + right])
    fusion = part("fusion", "bks").fit(outputs, [0, 1, 0])
    assert fusion.predict(outputs).tolist() == [0, 1, 0]
    assert fusion.predict_proba([right + left])[0] == pytest.approx([0.55, 0.45])


def test_decision_templates_are_nearest_centroids_of_the_outputs():
    random = np.random.default_rng(0)
    outputs, y = random.dirichlet([1, 1, 1], (60, 4)).reshape(60, 12), np.arange(60) % 3
    ours = part("fusion", "decision-templates").fit(outputs, y).predict(outputs)
    assert np.array_equal(ours, NearestCentroid().fit(outputs, y).predict(outputs))
