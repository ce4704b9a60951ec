import { connect } from "node:net";
import { expect, test } from "vitest";
import { spawnServer, trainRecs } from "../support.js";

const ROUNDS = 20;
const REQUESTS_PER_ROUND = 50_000;
const CONNECTIONS = 50;

function post(path, body) {
  const text = JSON.stringify(body);
  const headers = `Host: localhost\r\nContent-Type: application/json\r\nContent-Length: ${text.length}`;
  return `POST ${path} HTTP/1.1\r\n${headers}\r\n\r\n${text}`;
}

const get = (path) => `GET ${path} HTTP/1.1\r\nHost: localhost\r\n\r\n`;

/** Mostly lists, with ids and addresses that never repeat, since a cache or a label keyed by them would grow. */
function makeRequest(number) {
  const kinds = [
    () => [200, post("/v1/plays", [{ user: `u${number % 997}`, item: `a${number % 13}`, id: `p${number}` }])],
    () => [200, post("/v1/recommendations", { history: ["a1"], exclude: [`x${number}`] })],
    () => [200, get(`/v1/users/stranger${number}/recommendations`)],
    () => [404, get(`/v1/songs/x${number}/similar`)],
    () => [404, get(`/nowhere/${number}`)],
  ];
  return kinds[number % 20]?.() ?? [200, get(`/v1/users/u${number % 37}/recommendations?k=5`)];
}

/** Sends requests in turn on one connection. Node's own client would take longer than the server does. */
function sendAll(port, first, count) {
  return new Promise((resolve, reject) => {
    const socket = connect(port, "127.0.0.1").setEncoding("latin1").on("error", reject);
    let [sent, received, status] = [0, "", 0];
    const sendNext = () => {
      if (sent === count) return socket.end(resolve);
      const [expected, text] = makeRequest(first + sent++);
      [received, status] = ["", expected];
      socket.write(text);
    };
    socket.on("connect", sendNext).on("data", (text) => {
      const head = /content-length: (\d+).*?\r\n\r\n/is.exec((received += text));
      if (!head || received.length < head.index + head[0].length + Number(head[1])) return;
      if (received.startsWith(`HTTP/1.1 ${status}`)) sendNext();
      else socket.destroy(new Error(received));
    });
  });
}

test("memory stays flat, and no request fails, over a million requests and many updates", async () => {
  const server = await spawnServer([await trainRecs(), "--update-every", "2"]);
  const share = REQUESTS_PER_ROUND / CONNECTIONS;
  const megabytes = [];
  for (let round = 0; round < ROUNDS; round++) {
    const firsts = Array.from({ length: CONNECTIONS }, (_, at) => round * REQUESTS_PER_ROUND + at * share);
    await Promise.all(firsts.map((first) => sendAll(new URL(server.url).port, first, share)));
    megabytes.push(Math.round((await server.metric("process_resident_memory_bytes")) / 1e6));
  }
  const updates = await server.metric('earmark_model_events_total{event="updated"}');
  console.log(
    `${updates} updates; megabytes after each ${REQUESTS_PER_ROUND} requests: ${megabytes.join(" ")}`,
  );
  expect(updates).toBeGreaterThan(2);
  // An update's thread comes and goes, so the low points are compared. 50 bytes kept a request would fail this.
  expect(Math.min(...megabytes.slice(-5)) - Math.min(...megabytes.slice(3, 8))).toBeLessThan(30);
});
