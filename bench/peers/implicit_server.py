"""`implicit` behind FastAPI and uvicorn, on given factors. It takes the input, a port and the workers."""

import json
import os
import sys
from pathlib import Path

# The workers share the cores, so each keeps to one thread.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import uvicorn
from fastapi import FastAPI, Response
from harness import given, load_arrays
from implicit.cpu.als import AlternatingLeastSquares
from scipy.sparse import csr_matrix


def create_app():
    job = given()
    factors = load_arrays(job["factors"])
    users, items = (Path(job[side]).read_text().split("\n") for side in ("users", "items"))
    row_of = {user: row for row, user in enumerate(users)}
    model = AlternatingLeastSquares(num_threads=1)
    model.user_factors = factors["users"].reshape(len(users), -1)
    model.item_factors = factors["items"].reshape(len(items), -1)
    shape = (len(users), len(items))
    heard = csr_matrix((factors["values"], factors["indices"], factors["offsets"]), shape=shape)
    app = FastAPI()

    @app.get("/health")
    async def health():
        return {"status": "ok"}

    # A coroutine and a ready-made body spare FastAPI its thread pool and its encoder.
    @app.get("/v1/users/{user}/recommendations")
    async def recommend(user: str, k: int = 10):
        row = row_of[user]
        songs, scores = model.recommend(row, heard[row], N=k)
        pairs = zip(songs.tolist(), scores.tolist(), strict=True)
        rows = [{"item": items[song], "score": score, "source": "model"} for song, score in pairs]
        return Response(json.dumps({"items": rows}), media_type="application/json")

    return app


if __name__ == "__main__":
    uvicorn.run(
        "implicit_server:create_app",
        factory=True,
        host="127.0.0.1",
        port=int(sys.argv[2]),
        workers=int(sys.argv[3]),
        loop="uvloop",
        http="httptools",
        log_level="warning",
    )
