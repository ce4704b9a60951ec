// A stand-in for a Subsonic server, on loopback, with the habits of Navidrome unless told otherwise.
import { createHash } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

export const SUBSONIC_PASSWORD = "s3cret & pässword";

class Refusal extends Error {
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

function sendBytes(response, bytes, range) {
  const [, first, last] = /^bytes=(\d+)-(\d*)$/.exec(range ?? "") ?? [];
  const start = Number(first ?? 0);
  const part = bytes.subarray(start, last ? Number(last) + 1 : undefined);
  if (first && part.length === 0)
    return response.writeHead(416, { "content-range": `bytes */${bytes.length}` }).end();
  response.writeHead(first ? 206 : 200, {
    "content-type": "audio/mpeg",
    "content-length": part.length,
    "accept-ranges": "bytes",
    ...(first && { "content-range": `bytes ${start}-${start + part.length - 1}/${bytes.length}` }),
  });
  response.end(part);
  return part.length;
}

/**
 * Serves `songs`, each `{ id, bytes, ...fields of the protocol }`, to the user "ann" until the test ends. The other
 * options turn on the habits of other servers. Set `server.intercept = (call, response) => true` to answer a call.
 */
export async function startSubsonic({
  songs,
  pageLimit = 500,
  isOld,
  lacksTokens,
  ignoresRanges,
  forbidsDownloads,
}) {
  const server = { songs, playlists: [], calls: [], bytesSent: 0, mostAtOnce: 0 };
  const describe = ({ bytes, ...fields }) => ({ bpm: 0, albumId: "album", size: bytes?.length, ...fields });
  const page = (key, items, offset, count) => {
    const found = items.slice(Number(offset), Number(offset) + Math.min(Number(count), pageLimit));
    return found.length > 0 ? { [key]: found } : {};
  };
  function findSong(id) {
    const song = server.songs.find((each) => String(each.id) === id);
    if (!song?.bytes) throw new Refusal(70, "data not found");
    return song;
  }
  const answers = {
    ping: () => ({}),
    search3({ songOffset, songCount }) {
      if (isOld) throw new Refusal(10, "Required parameter is missing.");
      return { searchResult3: page("song", server.songs.map(describe), songOffset, songCount) };
    },
    getAlbumList2({ offset, size }) {
      const albums = [...new Set(server.songs.map((song) => describe(song).albumId))].map((id) => ({ id }));
      return { albumList2: page("album", albums, offset, size) };
    },
    getAlbum({ id }) {
      const song = server.songs.map(describe).filter(({ albumId }) => albumId === id);
      return { album: { song: isOld && song.length === 1 ? song[0] : song } };
    },
    getPlaylists: () => ({ playlists: server.playlists.length > 0 ? { playlist: server.playlists } : {} }),
    createPlaylist({ name, playlistId }, query) {
      let playlist = server.playlists.find(({ id }) => id === playlistId);
      if (!playlist)
        server.playlists.push((playlist = { id: `list${server.playlists.length}`, name, owner: "ann" }));
      playlist.songs = query.getAll("songId");
      return isOld ? {} : { playlist };
    },
    stream: ({ id }) => findSong(id).bytes,
    download({ id }) {
      if (forbidsDownloads) throw new Refusal(50, "downloads are disabled");
      return findSong(id).bytes;
    },
  };
  function signIn({ u, t, s, p }) {
    if (t && lacksTokens) throw new Refusal(41, "Token authentication not supported for LDAP users.");
    if (!t && !p) throw new Refusal(10, "missing parameter");
    const token = createHash("md5").update(`${SUBSONIC_PASSWORD}${s}`).digest("hex");
    const isRight = t === token || p === `enc:${Buffer.from(SUBSONIC_PASSWORD).toString("hex")}`;
    if (u !== "ann" || !isRight) throw new Refusal(40, "Wrong username or password");
  }

  let underWay = 0;
  const http = createServer(async (request, response) => {
    const url = new URL(request.url, "http://stand-in");
    const query = new URLSearchParams(url.search || (await text(request)));
    const name = /^\/rest\/(\w+)/.exec(url.pathname)?.[1];
    const call = {
      ...Object.fromEntries(query),
      route: name,
      url: request.url,
      range: request.headers.range,
    };
    server.calls.push(call);
    server.mostAtOnce = Math.max(server.mostAtOnce, ++underWay);
    const isAnswered = await server.intercept?.(call, response);
    underWay--;
    if (isAnswered) return;
    if (!answers[name]) return response.writeHead(404).end();
    let answer;
    try {
      signIn(call);
      answer = answers[name](call, query);
    } catch ({ code, message }) {
      answer = { status: "failed", error: { code, message } };
    }
    if (Buffer.isBuffer(answer)) {
      server.bytesSent += Number(sendBytes(response, answer, ignoresRanges ? undefined : call.range)) || 0;
      return;
    }
    response.writeHead(200, { "content-type": "application/json" });
    response.end(JSON.stringify({ "subsonic-response": { status: "ok", version: "1.16.1", ...answer } }));
  });
  await once(http.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void http.close().closeAllConnections());
  return Object.assign(server, { address: `subsonic+http://ann@127.0.0.1:${http.address().port}` });
}
