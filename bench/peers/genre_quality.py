"""One of scikit-learn's classifiers, or LightGBM's, with Earmark's default settings."""

import math
import time

import numpy as np
import pandas as pd
from harness import given, report
from lightgbm import LGBMClassifier, early_stopping
from sklearn.ensemble import HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import accuracy_score, log_loss, roc_auc_score
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

job = given()
target = job.get("target")


def fit_boosting(values, labels, drawn):
    """Stops early on a validation part, and then refits on every row, as Earmark does."""
    rows, features = values.shape
    leaves, reg = max(8, min(31, round(math.sqrt(rows) / 8))), min(20, rows / 1000)
    share = 0.2 if rows < 5000 else 0.1
    if job["peer"] == "LightGBM":
        model = LGBMClassifier(
            n_estimators=500,
            num_leaves=leaves,
            reg_lambda=reg,
            feature_fraction_bynode=drawn / features,
            verbose=-1,
        )
        own, held, own_labels, held_labels = train_test_split(
            values, labels, test_size=share, stratify=labels, random_state=1
        )
        model.fit(
            own, own_labels, eval_set=[(held, held_labels)], callbacks=[early_stopping(20, verbose=False)]
        )
        return model.set_params(n_estimators=math.ceil(model.best_iteration_ / (1 - share))).fit(
            values, labels
        )
    model = HistGradientBoostingClassifier(
        max_iter=500,
        max_leaf_nodes=leaves,
        l2_regularization=reg,
        max_features=drawn / features,
        early_stopping=True,
        validation_fraction=share,
        n_iter_no_change=20,
        random_state=1,
    ).fit(values, labels)
    best = max(1, np.argmax(model.validation_score_))
    return model.set_params(max_iter=math.ceil(best / (1 - share)), early_stopping=False).fit(values, labels)


def fit(values, labels):
    rows, features = values.shape
    drawn = math.ceil(math.sqrt(features))
    if job["model"] == "boosting":
        return fit_boosting(values, labels, drawn)
    tree_leaf = math.ceil(min((rows / 1000) ** 2, math.sqrt(rows) / 2))
    forest_leaf = min(10, math.ceil(math.sqrt(rows) / 32))
    network = MLPClassifier((128, 64), learning_rate_init=0.003, early_stopping=True, random_state=1)
    if "options" in job:
        passes, batch = job["options"]["iterations"], job["options"]["batchSize"]
        network.set_params(early_stopping=False, max_iter=passes, n_iter_no_change=passes, batch_size=batch)
    models = {
        "logistic": make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)),
        "tree": DecisionTreeClassifier(min_samples_leaf=tree_leaf, random_state=1),
        "forest": RandomForestClassifier(
            200, min_samples_leaf=forest_leaf, max_features=drawn, random_state=1, n_jobs=-1
        ),
        "svm": make_pipeline(StandardScaler(), SVC(probability=True, random_state=1)),
        "mlp": make_pipeline(StandardScaler(), network),
    }
    return models[job["model"]].fit(values, labels)


def read(path):
    table = pd.read_csv(path, sep="\t" if path.endswith(".tsv") else ",", index_col=0)
    genres = table.pop(table.columns[-1])
    return table.drop(columns=job.get("exclude", [])), (genres == target if target else genres)


values, labels = read(job["path"])
if "test" in job:
    splits = [(values, labels, *read(job["test"]))]
else:
    masks = [np.array(job["foldOf"]) == fold for fold in set(job["foldOf"])]
    splits = [(values[~held], labels[~held], values[held], labels[held]) for held in masks]

seconds, scores = 0, []
for train_values, train_labels, test_values, actual in splits:
    start = time.perf_counter()
    model = fit(train_values, train_labels)
    seconds += time.perf_counter() - start
    probabilities = model.predict_proba(test_values)
    if target:
        headline = {"auroc": roc_auc_score(actual, probabilities[:, 1])}
    else:
        headline = {"accuracy": accuracy_score(actual, model.predict(test_values))}
    scores.append({**headline, "logLoss": log_loss(actual, probabilities)})
report(seconds, pd.DataFrame(scores).mean().to_dict())
