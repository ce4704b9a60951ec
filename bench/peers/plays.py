"""The plays that harness/plays.js wrote, and the same measure of quality."""

import numpy as np
from harness import load_arrays
from scipy.sparse import csr_matrix

SCORED_USERS = 5000


def load_split(folder):
    arrays = load_arrays(folder)
    train = csr_matrix((arrays["values"], arrays["indices"], arrays["offsets"]), shape=tuple(arrays["shape"]))
    return train, csr_matrix((arrays["testValues"], arrays["testIndices"], arrays["testOffsets"]))


def ndcg_of_lists(lists, test):
    gains = 1 / np.log2(np.arange(2, 12))
    held_out = [
        test.indices[test.indptr[user] : test.indptr[user + 1]] for user in range(len(lists[:SCORED_USERS]))
    ]
    scores = [
        gains[np.isin(top, held)].sum() / gains[: len(held)].sum()
        for top, held in zip(lists, held_out, strict=False)
        if len(held)
    ]
    return float(np.mean(scores))


def ndcg_of_factors(users, items, train, test):
    lists = []
    for start in range(0, min(SCORED_USERS, len(users)), 500):
        scores = users[start : start + 500] @ items.T
        scores[train[start : start + 500].nonzero()] = -np.inf
        top = np.argpartition(-scores, 10, axis=1)[:, :10]
        lists.extend(np.take_along_axis(top, np.argsort(-np.take_along_axis(scores, top, 1), axis=1), 1))
    return ndcg_of_lists(lists, test)


def rmse_of_factors(users, items, test):
    held = test[:SCORED_USERS, : len(items)].tocoo()
    return float(np.sqrt(np.mean(((users[held.row] * items[held.col]).sum(axis=1) - held.data) ** 2)))
