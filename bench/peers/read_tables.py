"""Reads a folder of gzipped parts with pandas, a part on each core unless `threads` is given."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from harness import given, report
from scipy.sparse import csr_matrix


def read_parts(folder, **options):
    def read(path):
        return pd.read_csv(path, header=None, **options)

    with ThreadPoolExecutor(job.get("threads") or os.cpu_count()) as pool:
        return pd.concat(pool.map(read, sorted(Path(folder).glob("part-*"))), ignore_index=True)


def plays(folder, engine):
    frame = read_parts(folder, sep="\t", engine=engine)
    (user, users), (song, songs) = pd.factorize(frame[0]), pd.factorize(frame[1])
    matrix = csr_matrix((frame[2].to_numpy(np.float32), (user, song)), shape=(len(users), len(songs)))
    return lambda: {
        "users": len(users),
        "songs": len(songs),
        "pairs": matrix.nnz,
        "plays": matrix.data.sum(dtype=np.float64),
    }


def features(folder, engine):
    frame = read_parts(folder, engine=engine, na_values="?")
    ids = frame.iloc[:, -1].str.strip("'")
    values = frame.iloc[:, :-1].to_numpy(np.float32)
    return lambda: {"rows": len(ids), "sum of the last column": values[:, -1].sum(dtype=np.float64)}


job = given()
start = time.perf_counter()
quality = {"plays": plays, "features": features}[job["work"]](job["folder"], job["engine"])
report(time.perf_counter() - start, quality)
