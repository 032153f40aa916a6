"""scikit-learn and GraphLearning on the same splits. The graph methods get dynlp's own graph."""

import csv
import functools
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import runs
import scores
import sklearn
from scipy import sparse
from sklearn.feature_extraction.text import CountVectorizer, TfidfTransformer, TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.preprocessing import normalize
from sklearn.semi_supervised import LabelSpreading, SelfTrainingClassifier
from streams import Stream

# A method takes a set's name and each record's class, or -1, and returns each record's class.
Method = Callable[[str, Any], Any]


def texts(name: str) -> list[str]:
    return [row["text"].replace("<br />", " ") for row in runs.rows(name)]


@functools.cache
def features(name: str) -> Any:
    return TfidfVectorizer(sublinear_tf=True, min_df=2).fit_transform(texts(name))


@functools.lru_cache(maxsize=1)
def word_and_letter_features(name: str) -> Any:
    """TF-IDF of words and word pairs, beside that of letter 2- to 5-grams within words, scaled to length 1."""
    words = TfidfVectorizer(ngram_range=(1, 2), sublinear_tf=True, min_df=2, dtype=np.float32)
    # Cutting each distinct word once gives the counts of analyzer="char_wb" in a fraction of its time.
    tokens = CountVectorizer(token_pattern=r"\S+", dtype=np.float32)
    cutter = CountVectorizer(analyzer="char_wb", ngram_range=(2, 5), dtype=np.float32)
    letters = tokens.fit_transform(texts(name)) @ cutter.fit_transform(tokens.get_feature_names_out())
    letters = TfidfTransformer(sublinear_tf=True).fit_transform(letters[:, letters.getnnz(axis=0) >= 2])
    return normalize(sparse.hstack([words.fit_transform(texts(name)), letters], format="csr"), copy=False)


def words_and_letters(name: str, given: Any) -> Any:
    # A feature that no labelled record has keeps a weight of 0, and would only slow the fit.
    everything = word_and_letter_features(name)
    seen = everything[:, everything[given >= 0].getnnz(axis=0) > 0]
    model = LogisticRegression(C=30, class_weight="balanced", max_iter=1000)
    return model.fit(seen[given >= 0].astype(np.float64), given[given >= 0]).predict(seen)


@functools.cache
def graph(name: str) -> Any:
    place = {row["id"]: i for i, row in enumerate(runs.rows(name))}
    events = [{"id": row["id"], "text": row["text"]} for row in runs.rows(name)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "graph.csv"
        runs.execute([os.environ["DYNLP_BIN"], "label"], events, "--model", "harmonic", "--graph", str(path))
        with path.open(newline="") as lines:
            edges = list(csv.DictReader(lines))
    ends = [[place[edge[end]] for edge in edges] for end in ("source", "target")]
    half = sparse.csr_matrix(([float(edge["weight"]) for edge in edges], ends), shape=(len(place), len(place)))
    return half + half.T


def regression() -> LogisticRegression:
    return LogisticRegression(C=10, class_weight="balanced", max_iter=300)


def logistic(name: str, given: Any) -> Any:
    return regression().fit(features(name)[given >= 0], given[given >= 0]).predict(features(name))


def self_training(name: str, given: Any) -> Any:
    return SelfTrainingClassifier(regression()).fit(features(name), given).predict(features(name))


def spreading(name: str, given: Any) -> Any:
    model = LabelSpreading(kernel=lambda *_: graph(name).copy(), alpha=0.9, max_iter=300)
    return model.fit(np.zeros((len(given), 1)), given).transduction_


def graph_learning(method: str, by_shares: bool) -> Method:
    def predict(name: str, given: Any) -> Any:
        return fit_graph_learning(method, by_shares, name, given)

    predict.__name__ = f"{method}, by shares: {by_shares}"
    return predict


def fit_graph_learning(method: str, by_shares: bool, name: str, given: Any) -> Any:
    import graphlearning
    from scipy.sparse.csgraph import connected_components

    # Both methods need a connected graph. The few records outside it count as wrong.
    parts = connected_components(graph(name))[1]
    inside = parts == np.bincount(parts).argmax()
    shown = np.flatnonzero(given[inside] >= 0)
    labels = given[inside][shown]
    shares = np.bincount(labels) / len(labels) if by_shares else None
    model = getattr(graphlearning.ssl, method)(graph(name)[inside][:, inside], shares)
    predicted = np.full(len(given), -1)
    predicted[inside] = model.fit_predict(shown, labels)
    return predicted


# The best of a peer's variants counts.
METHODS: dict[str, list[Method]] = {
    "scikit-learn: regression on words and letters": [words_and_letters],
    "scikit-learn: regression on words": [logistic],
    "scikit-learn: self-training": [self_training],
    "scikit-learn: `LabelSpreading`": [spreading],
    "GraphLearning: Laplace": [graph_learning("laplace", shares) for shares in (False, True)],
    "GraphLearning: Poisson": [graph_learning("poisson", shares) for shares in (False, True)],
}


def f1(method: Method, name: str, budget: str = "1%") -> float:
    """The mean macro-F1 over the seeds. Results are kept on disk, until this file or scikit-learn changes."""
    records = runs.rows(name)
    classes = sorted({row["label"] for row in records})

    def measure(split: Stream) -> runs.Figures:
        given = np.array([-1 if row["id"] in split.truth else classes.index(row["label"]) for row in records])
        predicted = zip(records, method(name, given), strict=True)
        labels = {row["id"]: classes[number] for row, number in predicted if number >= 0}
        return {"macro_f1": scores.macro_f1(split.truth, labels)}

    key: tuple[Any, ...] = (sklearn.__version__, method.__name__)
    if method not in (words_and_letters, logistic, self_training):
        key += (runs.digest(Path(os.environ["DYNLP_BIN"])),)
    splits = (runs.stream(name, budget, seed) for seed in runs.SEEDS)
    return mean(runs.cached(__file__, key, split, functools.partial(measure, split))["macro_f1"] for split in splits)
