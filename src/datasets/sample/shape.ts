// The published sizes of the Million Song Dataset, which a sample of scale 1 reproduces.

export const REAL_TRACKS = 1_000_000;
export const REAL_TRACKS_WITH_FEATURES = 994_623;
export const REAL_USERS = 1_019_318;
export const REAL_PLAYED_SONGS = 384_546;
export const REAL_MISMATCHES = 19_094;
export const REAL_ACCEPTED_MATCHES = 488;

/** The tracks of each MAGD genre that have audio features, largest first. */
export const MAGD_COUNTS: readonly (readonly [genre: string, tracks: number])[] = [
  ["Pop_Rock", 237_649],
  ["Electronic", 40_665],
  ["Rap", 20_899],
  ["Jazz", 17_774],
  ["Latin", 17_504],
  ["RnB", 14_314],
  ["International", 14_194],
  ["Country", 11_689],
  ["Religious", 8_780],
  ["Reggae", 6_931],
  ["Blues", 6_801],
  ["Vocal", 6_182],
  ["Folk", 5_789],
  ["New Age", 4_000],
  ["Comedy_Spoken", 2_067],
  ["Stage", 1_613],
  ["Easy_Listening", 1_535],
  ["Avant_Garde", 1_012],
  ["Classical", 555],
  ["Children", 463],
  ["Holiday", 200],
];

/** Each use of randomness has its own stream, so that one part can be written without the others. */
export const STREAMS = {
  catalogue: 0,
  popularity: 1,
  features: 2,
  plays: 3,
  scenes: 4,
  artists: 5,
  noise: 6,
};
