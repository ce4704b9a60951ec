// Calls to the server. Addresses are relative, so the page works under any prefix.
import { state } from "./state.js";

export const songPath = ({ item }, part = "") => `v1/songs/${encodeURIComponent(item)}${part}`;

/** Sends `body`, a file or an object, if there is one. A refusal is thrown with the server's message and status. */
async function request(path, { body, signal } = {}, read) {
  const isFile = body instanceof Blob;
  const headers = {
    ...(state.key && { authorization: `Bearer ${state.key}` }),
    ...(body && { "content-type": isFile ? "application/octet-stream" : "application/json" }),
  };
  const post = body && { method: "POST", body: isFile ? body : JSON.stringify(body) };
  let response;
  let answer;
  try {
    response = await fetch(path, { headers, signal, ...post });
    answer = await (response.ok ? read(response) : response.json().catch(() => ({})));
  } catch (cause) {
    signal?.throwIfAborted();
    throw new Error("The server did not answer. Check that it is still running.", { cause });
  }
  signal?.throwIfAborted();
  if (response.ok) return answer;
  const message = answer.error?.message ?? `The server answered with status ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

export const requestJson = (path, options) => request(path, options, (response) => response.json());
export const requestBlob = (path, options) => request(path, options, (response) => response.blob());

/** Gives each call of `run` a signal that the next call aborts, so that a slow answer never replaces a later one. */
export function latestOnly(run) {
  let controller;
  return (...args) => {
    controller?.abort();
    controller = new AbortController();
    return run(controller.signal, ...args);
  };
}
