import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { expect, test } from "vitest";
import { checkListenAddress, createGuard, isLoopback } from "../../dist/server/guards.js";
import { send, startServer, trainRecs } from "./support.js";

const defaults = { allowAnonymous: false, allowHost: [], cors: [] };
const key = { apiKey: "secret" };
// These addresses are only handed to the decision functions. Nothing listens on them or is sent to them.
const LAN = "192.0.2.7";

test("any address but loopback needs a key or the explicit option", () => {
  for (const host of ["127.0.0.1", "127.3.2.1", "::1", "localhost"]) expect(isLoopback(host)).toBe(true);
  for (const host of ["0.0.0.0", "::", LAN, "127.0.0.1.example.test", "localhost.example.test", "0"]) {
    expect(() => checkListenAddress(host, defaults)).toThrow(/EARMARK_API_KEY/);
    expect(() => checkListenAddress(host, { ...defaults, apiKey: "" })).toThrow(/EARMARK_API_KEY/);
    expect(checkListenAddress(host, { ...defaults, ...key })).toBeUndefined();
    expect(checkListenAddress(host, { ...defaults, allowAnonymous: true })).toBeUndefined();
  }
});

test.each([
  [{}, "127.0.0.1", { host: "LOCALHOST:80" }, undefined],
  [{}, "::1", { host: "[::1]:8080" }, undefined],
  [{}, "::ffff:127.0.0.1", { host: "127.0.0.1" }, undefined],
  [{}, "127.0.0.1", { host: "rebound.test:8080" }, "forbidden_host"],
  [{}, "127.0.0.1", { host: "localhost.rebound.test" }, "forbidden_host"],
  [{}, "127.0.0.1", { host: "localhost:1@rebound.test" }, "forbidden_host"],
  [{}, "127.0.0.1", { host: LAN }, "forbidden_host"],
  [{}, "127.0.0.1", {}, "forbidden_host"],
  [
    { allowHost: ["Music.test:443"] },
    "127.0.0.1",
    { host: "music.test", origin: "https://music.test" },
    undefined,
  ],
  [{}, "127.0.0.1", { host: "localhost:1", origin: "http://localhost:2" }, "forbidden_origin"],
  [{}, "127.0.0.1", { host: "localhost", origin: "null" }, "forbidden_origin"],
  [{}, LAN, { host: "localhost" }, "forbidden_address"],
  [{ allowAnonymous: true }, LAN, { host: LAN }, undefined],
  [{ allowAnonymous: true }, LAN, { host: "rebound.test" }, "forbidden_host"],
  [key, LAN, { host: "music.test", authorization: "bearer secret" }, undefined],
  [
    { ...key, allowHost: ["a.test"] },
    LAN,
    { host: "b.test", authorization: "Bearer secret" },
    "forbidden_host",
  ],
  [key, "127.0.0.1", { host: "localhost", authorization: "Bearer secre" }, "unauthorized"],
  [key, "127.0.0.1", { host: "localhost", authorization: "secret" }, "unauthorized"],
  [{ ...key, allowAnonymous: true }, LAN, { host: LAN }, "unauthorized"],
])("with %j, a request to %s with %j gets %s", (settings, localAddress, headers, code) => {
  expect(createGuard({ ...defaults, ...settings })({ localAddress, headers, needsKey: true })?.code).toBe(
    code,
  );
});

test("a key guards all but the health check, the page and the specification", async () => {
  const server = await startServer(await trainRecs(), key);
  for (const path of ["/health", "/", "/page/main.js", "/openapi.json"]) {
    expect((await server.get(path)).status, path).toBe(200);
    expect((await server.get(path, { host: "rebound.test" })).status, path).toBe(403);
  }
  const { paths } = (await server.get("/openapi.json")).body;
  const guarded = [
    ...Object.entries(paths),
    ["/v1/genres", { post: {} }],
    ["/v1/songs/a1/audio", { get: {} }],
  ];
  for (const [path, methods] of guarded.filter(([path]) => path !== "/health")) {
    const { status, headers } = await send(server.url, Object.keys(methods)[0], path.replace(/{\w+}/, "a1"));
    expect([status, headers["www-authenticate"]], path).toEqual([401, "Bearer"]);
  }
  expect((await server.get("/v1/info", { authorization: "Bearer secret" })).status).toBe(200);
});

test("CORS is off until an origin is named", async () => {
  const folder = await trainRecs();
  const origin = "https://app.test";
  const preflight = { headers: { origin, "access-control-request-method": "POST" } };
  const allowed = ({ status, headers }) => [status, headers["access-control-allow-origin"]];

  const closed = await startServer(folder, { readOnly: true });
  expect(allowed(await closed.get("/v1/info", { origin }))).toEqual([403, undefined]);
  expect(allowed(await send(closed.url, "OPTIONS", "/v1/radio", preflight))).toEqual([405, undefined]);

  const open = await startServer(folder, { readOnly: true, cors: [origin], ...key });
  expect(allowed(await send(open.url, "OPTIONS", "/v1/radio", preflight))).toEqual([204, origin]);
  expect(allowed(await open.get("/v1/info", { origin }))).toEqual([401, origin]);
  expect(allowed(await open.get("/health", { origin: "https://other.test" }))).toEqual([403, undefined]);
});

test("a probe with no Host gets the health check, and nothing private", async () => {
  const server = await startServer(await trainRecs(), { readOnly: true });
  for (const version of ["1.0", "1.1"]) {
    for (const [path, status] of Object.entries({ "/health": 200, "/v1/info": 403 })) {
      const socket = connect(new URL(server.url).port, "127.0.0.1");
      socket.write(`GET ${path} HTTP/${version}\r\nConnection: close\r\n\r\n`);
      expect(String(await once(socket, "data"))).toMatch(`HTTP/1.1 ${status}`);
    }
  }
});

test("a client that stalls in its headers or its body gets 408", async () => {
  const server = await startServer(await trainRecs(), { readOnly: true, requestTimeout: 0.2 });
  const head = "POST /v1/radio HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n";
  const stall = async (text) => {
    const socket = connect(new URL(server.url).port, "127.0.0.1");
    socket.write(text);
    return String(await once(socket, "data"));
  };
  for (const answer of await Promise.all([stall(head), stall(`${head}Content-Length: 9\r\n\r\n{`)])) {
    expect(answer).toMatch(/^HTTP\/1.1 408 .*"code":"timeout"/s);
  }
  expect(server.notices).toEqual([]);
});

test('import "earmark" does not load Fastify, and "earmark/server" does', () => {
  const code = `
    const { cache } = (await import("node:module")).createRequire(process.cwd() + "/");
    for (const name of ["earmark", "earmark/server"]) {
      await import(name);
      console.log(Object.keys(cache).some((path) => path.includes("fastify")));
    }`;
  const { stdout } = spawnSync(process.execPath, ["--input-type=module", "-e", code], { encoding: "utf8" });
  expect(stdout).toBe("false\ntrue\n");
});
