// Calls to the server. Addresses are relative, so the page works under any prefix.
const KEY_NAME = "earmark-api-key";

export const hasKey = () => sessionStorage.getItem(KEY_NAME) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY_NAME, key.trim().replace(/[^!-~]/g, "?"));
export const songPath = ({ item }, part) => `v1/songs/${encodeURIComponent(item)}/${part}`;

/** Sends `body`, a file or an object, if there is one. A refusal is thrown with the server's message. */
export async function request(path, body) {
  const isFile = body instanceof Blob;
  const headers = {
    ...(hasKey() && { authorization: `Bearer ${sessionStorage.getItem(KEY_NAME)}` }),
    ...(body && { "content-type": isFile ? "application/octet-stream" : "application/json" }),
  };
  const post = body && { method: "POST", body: isFile ? body : JSON.stringify(body) };
  const response = await fetch(path, { headers, ...post }).catch(() => {
    throw new Error("The server did not answer. Check that it is still running.");
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  const message = error?.message ?? `The server answered with status ${response.status}.`;
  throw Object.assign(new Error(message), { status: response.status });
}

export const requestJson = async (path, body) => (await request(path, body)).json();

/** Wraps `load` and `show` so that a slow answer never replaces that to a later call. */
export function showLatest(load, show) {
  let latest = 0;
  return async (...args) => {
    const call = ++latest;
    const answer = await load(...args);
    if (call === latest) show(answer, ...args);
  };
}
