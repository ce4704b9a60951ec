import { expect, test } from "vitest";
import { readValue } from "../../src/catalogue/columns.js";
import { readItems } from "../../src/io/readers/items.js";
import { fileOf, textsOf } from "./support.js";

const flags = "0|1|0|0|0|1".padEnd(37, "|0");

test.each([
  [
    "artists.dat",
    'id\tname\turl\n1\t"Weird Al" Yankovic\thttp://a\n',
    ["1", '"Weird Al" Yankovic', undefined, undefined],
  ],
  [
    "movies.csv",
    'movieId,title,genres\n1,"Up, Up",Action|Comedy\n',
    ["1", "Up, Up", undefined, "Action|Comedy"],
  ],
  [
    "movies.dat",
    "1::Up: Again::Action|Comedy\n2::Heat::Crime\n",
    ["1", "Up: Again", undefined, "Action|Comedy"],
  ],
  [
    "u.item",
    Buffer.from(`1|Misérables|01-Jan-1995||http://a|${flags}\n`, "latin1"),
    ["1", "Misérables", undefined, "Action|Comedy"],
  ],
  [
    "unique_tracks.txt",
    "TR1<SEP>SO1<SEP>Abba<SEP>?\nTR2<SEP>SO1<SEP>Abba<SEP>Live\n",
    ["SO1", "?", "Abba", undefined],
  ],
  [
    "metadata.csv",
    "artist_id,artist_name,song_id,title,track_id\nAR1,Abba,SO1,SOS,TR1\n",
    ["SO1", "SOS", "Abba", undefined],
  ],
  [
    "JSON",
    '[{"id":1,"name":"SOS","artist":"Abba","genres":["Pop","Disco"]}]',
    ["1", "SOS", "Abba", "Pop|Disco"],
  ],
])("a table like %s is read", async (_, content, first) => {
  const { ids, titles, artists, genres } = await readItems(fileOf(content));
  expect([ids.idAt(0), ...[titles, artists, genres].map((column) => column && textsOf(column)[0])]).toEqual(
    first,
  );
});

test("a spreadsheet's catalogue has its flags as genres and its days as dates, without its totals", async () => {
  const text = "song_id,title,released,rock,pop\na,S,44269,1,1\nb,T,44270,1,0\nTotal,,,2,1\n";
  const { genres, columns, skipped } = await readItems(fileOf(text));
  expect([textsOf(genres), skipped]).toEqual([["rock|pop", "rock"], { "row of totals": 1 }]);
  expect(columns.map((column) => [column.name, readValue(column, 0)])).toEqual([["released", "2021-03-14"]]);
});
