import { expect, test } from "vitest";
import { loadRecommender } from "../../dist/index.js";
import { readLog, startServer, trainRecs } from "./support.js";

test("a play shapes the very next list, counts once, and outlasts a restart", async () => {
  const folder = await trainRecs();
  const model = await loadRecommender(folder);
  let server = await startServer(folder);
  const posted = ["u0", "new"].flatMap((user) =>
    ["b1", "b2"].map((item) => ({ user, item, id: user + item })),
  );
  const answers = await Promise.all([1, 2, 3].map(() => server.post("/v1/plays", [...posted, posted[0]])));
  expect(answers.map(({ body }) => body.accepted).sort()).toEqual([0, 0, 4]);
  await server.post("/v1/plays", [{ user: "u1", item: "b3", value: -1 }]);

  for (const isRestarted of [false, true]) {
    if (isRestarted) server = await server.close().then(() => startServer(folder));
    for (const user of ["u0", "new"]) {
      expect(await server.list(user)).toEqual(model.recommend({ user, history: ["b1", "b2"] }));
      expect(await server.list(user)).not.toEqual(model.recommend({ user }));
    }
    const skipping = { user: "u1", history: [{ item: "b3", value: -1 }], skips: ["b3"] };
    expect(await server.list("u1")).toEqual(model.recommend(skipping));
    expect((await server.post("/v1/plays", posted)).body).toEqual({ accepted: 0 });
  }
  expect(readLog(`${folder}.state`)).toHaveLength(5);
});

test("to a model of ratings, a play with no value is its top rating", async () => {
  const folder = await trainRecs({ explicit: true });
  await (await startServer(folder)).post("/v1/plays", [{ user: "new", item: "a1" }]);
  expect(readLog(`${folder}.state`)[0].value).toBe(5);
});
