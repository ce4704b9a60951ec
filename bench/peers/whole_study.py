"""The steps of `earmark run` in pandas, scikit-learn and `implicit`, on all cores.

It leaves out Earmark's data profiles, intervals, curves and ROEM, which only spares it work.
"""

import os
import re
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from harness import given, report
from implicit.cpu.als import AlternatingLeastSquares
from scipy.sparse import csr_matrix
from sklearn import metrics
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits

LIST_LENGTH = 500

job = given()
paths, options = job["paths"], job["options"]
random = np.random.default_rng(1)


def read_parts(folder, **layout):
    def read(path):
        return pd.read_csv(path, header=None, engine="pyarrow", **layout)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return pd.concat(pool.map(read, sorted(Path(folder).glob("part-*"))), ignore_index=True)


def uncorrelated(values):
    close = np.abs(np.corrcoef(values, rowvar=False)) > 0.7
    np.fill_diagonal(close, False)
    kept = np.ones(len(close), bool)
    while close.any():
        worst = len(close) - 1 - close.sum(axis=1)[::-1].argmax()
        kept[worst] = close[worst] = close[:, worst] = False
    return kept


def downsampled(labels):
    counts = np.bincount(labels)
    typical = max(round(np.exp(np.log(counts).mean())), np.sort(counts)[(len(counts) - 1) // 2])
    cap = counts.min() if len(counts) == 2 else typical
    return np.concatenate([random.permutation(np.flatnonzero(labels == k))[:cap] for k in range(len(counts))])


def classify(values, labels):
    split = train_test_split(values, labels, test_size=0.2, stratify=labels, random_state=1)
    train, test, train_labels, actual = split
    columns, rows = uncorrelated(train), downsampled(train_labels)
    leaf = {"min_samples_leaf": options["minLeaf"], "random_state": 1}
    models = {
        "logistic": make_pipeline(StandardScaler(), LogisticRegression(tol=1e-6, max_iter=500)),
        "tree": DecisionTreeClassifier(max_depth=10, **leaf),
        "forest": RandomForestClassifier(options["trees"], max_features=3, n_jobs=-1, **leaf),
    }
    correction = np.bincount(train_labels) / np.bincount(train_labels[rows])
    scores = {}
    for name, model in models.items():
        balanced = model.fit(train[rows][:, columns], train_labels[rows]).predict_proba(test[:, columns])
        predicted, odds = balanced.argmax(axis=1), balanced * correction
        probabilities = odds / odds.sum(axis=1, keepdims=True)
        ranked = probabilities[:, 1] if len(correction) == 2 else probabilities
        scores[name] = {
            "confusion": metrics.confusion_matrix(actual, predicted),
            "classes": metrics.precision_recall_fscore_support(actual, predicted, zero_division=0),
            "accuracy": metrics.accuracy_score(actual, predicted),
            "logLoss": metrics.log_loss(actual, probabilities),
            "auroc": metrics.roc_auc_score(actual, ranked, multi_class="ovr"),
        }
    return scores


def genre_half():
    features = read_parts(paths["features"])
    features.index = features.pop(features.columns[-1]).str.strip("'")
    labels = pd.read_csv(paths["labels"], sep="\t", names=["track", "genre"], index_col="track")
    joined = features.join(labels, how="inner")
    genres = joined.pop("genre")
    values = joined.to_numpy(np.float32)
    return classify(values, (genres == "Rap").to_numpy(int)), classify(values, pd.factorize(genres)[0])


def songs_in(path):
    return set(re.findall(r"ERROR: <(\w+) ", Path(path).read_text()))


def cleaned_plays():
    frame = read_parts(paths["triplets"], sep="\t")
    (user, users), (song, songs) = pd.factorize(frame[0]), pd.factorize(frame[1])
    plays = csr_matrix((frame[2].to_numpy(np.float32), (user, song)), shape=(len(users), len(songs)))
    matched = ~songs.isin(songs_in(paths["mismatches"]) - songs_in(paths["accepted"]))
    plays, songs = plays[:, matched], songs[matched]
    is_heard = plays.getnnz(axis=0) >= 5
    return plays[plays.getnnz(axis=1) >= 45][:, is_heard], songs[is_heard]


def split_by_user(plays):
    sizes = np.diff(plays.indptr)
    user = np.repeat(np.arange(len(sizes)), sizes)
    order = np.argsort(user + random.random(plays.nnz))
    is_test = np.empty(plays.nnz, bool)
    is_test[order] = np.arange(plays.nnz) - plays.indptr[user] < np.round(0.2 * sizes)[user]
    return [
        csr_matrix((plays.data[part], (user[part], plays.indices[part])), shape=plays.shape)
        for part in (~is_test, is_test)
    ]


def fit(plays):
    settings = {name: options[name] for name in ("factors", "iterations", "alpha")}
    with threadpool_limits(1, "blas"):
        model = AlternatingLeastSquares(regularization=options["reg"], random_state=1, **settings)
        model.fit(plays.log1p(), show_progress=False)
    return model


def ranking_metrics(lists, test):
    gains = 1 / np.log2(np.arange(2, 12))
    scores = []
    for user, songs in enumerate(lists):
        held = test.indices[test.indptr[user] : test.indptr[user + 1]]
        hits = np.isin(songs, held)
        places = np.flatnonzero(hits) + 1
        ndcg = gains[hits[:10]].sum() / gains[: len(held)].sum()
        average_precision = (np.arange(1, len(places) + 1) / places).sum() / len(held)
        scores.append([hits[:5].mean(), hits[:10].sum() / len(held), ndcg, average_precision])
    return dict(zip(["precision@5", "recall@10", "ndcg@10", "map"], np.mean(scores, axis=0), strict=True))


def recommender_half():
    plays, songs = cleaned_plays()
    lines = Path(paths["tracks"]).read_text().splitlines()
    names = {song: name for _, song, name in (line.split("<SEP>", 2) for line in lines)}
    train, test = split_by_user(plays)
    users = random.permutation(np.flatnonzero(test.getnnz(axis=1)))[: options["evalUsers"]]
    histories, held_out = train[users], test[users]
    lists, _ = fit(train).recommend(users, histories, N=min(LIST_LENGTH, len(songs)))
    by_listeners = np.argsort(-train.getnnz(axis=0))
    tops = (
        (by_listeners[: LIST_LENGTH + len(heard)], heard)
        for heard in np.split(histories.indices, histories.indptr[1:-1])
    )
    popular = [top[~np.isin(top, heard)][:LIST_LENGTH] for top, heard in tops]
    return {
        "rows": plays.nnz,
        "als": ranking_metrics(lists, held_out),
        "popular": ranking_metrics(popular, held_out),
        "samples": [[names[song] for song in songs[top[:10]]] for top in lists[:3]],
        # Like Earmark, it ends with a model of every row.
        "model": fit(plays),
    }


start = time.perf_counter()
binary, multiclass = genre_half()
recs = recommender_half()
quality = {
    "triplets kept": recs["rows"],
    "Rap AUROC, logistic": binary["logistic"]["auroc"],
    "accuracy, forest": multiclass["forest"]["accuracy"],
    "ndcg@10": recs["als"]["ndcg@10"],
}
report(time.perf_counter() - start, quality)
