import { type Checkpoint, MSD_CHECKPOINT, MTT_CHECKPOINT, MUSICNN_URL } from "./musicnn.js";

/** How a whole file is recognised: by its hash where that is known, and otherwise by how it starts. */
export interface Expected {
  sha256?: string;
  firstLine?: RegExp;
}

/** One address, and the files that it gives. */
export interface PublicFile extends Expected {
  url: string;
  /** For a zip archive, the names of the entries to keep. Anything else is kept as it comes. */
  entries?: string[];
  source: Attribution;
}

/** Who made some data, and on what terms they share it. */
export interface Attribution {
  name: string;
  credit: string;
  terms: string;
}

const millionSongs: Attribution = {
  name: "Million Song Dataset and Taste Profile",
  credit: "Bertin-Mahieux, Ellis, Whitman and Lamere (ISMIR 2011); LabROSA and The Echo Nest",
  terms:
    "The Echo Nest's API terms: research and other non-commercial use. See http://millionsongdataset.com",
};
const benchmarks: Attribution = {
  name: "Million Song Dataset Benchmarks",
  credit: "Schindler, Mayer and Rauber (TU Wien); genres from AllMusic",
  terms: "Published for research. Read https://www.ifs.tuwien.ac.at/mir/msd before any other use",
};
const tagtraum: Attribution = {
  name: "tagtraum genre annotations",
  credit: "Hendrik Schreiber, tagtraum industries (ISMIR 2015)",
  terms: "Published for research. Read https://www.tagtraum.com/msd_genre_datasets.html before any other use",
};
const movieLens: Attribution = {
  name: "MovieLens",
  credit: "GroupLens Research, University of Minnesota",
  terms:
    "Research use, with acknowledgement; commercial use needs permission. See the README.txt that comes with it",
};
const hetRec: Attribution = {
  name: "HetRec 2011 Last.fm",
  credit: "Last.fm; Cantador, Brusilovsky and Kuflik (HetRec 2011); Universidad Autónoma de Madrid",
  terms: "Non-commercial use, citing Last.fm. See the readme.txt that comes with it",
};
const musicnn: Attribution = {
  name: "musicnn",
  credit: "Jordi Pons and Xavier Serra (ISMIR 2019), Music Technology Group, Universitat Pompeu Fabra",
  terms: "ISC licence. See https://github.com/jordipons/musicnn",
};

const TU_WIEN = "https://www.ifs.tuwien.ac.at/mir/msd";
const MSD = "http://millionsongdataset.com/sites/default/files";
const GROUPLENS = "https://files.grouplens.org/datasets";

const genreFiles: PublicFile[] = [
  {
    url: `${TU_WIEN}/downloads/msd-jmir-spectral-all-all-v1.0.arff.gz`,
    firstLine: /^\s*(%|@relation)/i,
    source: benchmarks,
  },
  {
    url: `${TU_WIEN}/partitions/msd-MAGD-genreAssignment.cls`,
    firstLine: /^(#|TR\w+\t)/,
    source: benchmarks,
  },
];
const tasteFiles: PublicFile[] = [
  { url: `${MSD}/tasteprofile/sid_mismatches.txt`, firstLine: /^ERROR: <SO/, source: millionSongs },
  { url: `${MSD}/AdditionalFiles/unique_tracks.txt`, firstLine: /^TR\w+<SEP>/, source: millionSongs },
  { url: `${MSD}/challenge/train_triplets.txt.zip`, entries: ["train_triplets.txt"], source: millionSongs },
];

function listCheckpointFiles({ folder, files }: Checkpoint): PublicFile[] {
  return files.map(({ name, sha256 }) => ({
    url: `${MUSICNN_URL}/${folder}/${name}`,
    sha256,
    source: musicnn,
  }));
}

export interface PublicSet {
  /** The default place under `data/`. The parts of the MSD share one. */
  folder?: string;
  files: PublicFile[];
  /** Further files that have the same names as `files`, and so go in a folder inside theirs. */
  supplement?: { folder: string; files: PublicFile[] };
}

/** What can be fetched. */
export const publicSets = {
  msd: { folder: "msd", files: [...genreFiles, ...tasteFiles] },
  "msd-genre": { folder: "msd", files: genreFiles },
  "msd-taste": { folder: "msd", files: tasteFiles },
  tagtraum: {
    folder: "msd",
    files: [
      {
        url: "https://www.tagtraum.com/genres/msd_tagtraum_cd1.cls.zip",
        entries: ["msd_tagtraum_cd1.cls"],
        source: tagtraum,
      },
    ],
  },
  movielens: {
    folder: "movielens",
    files: [
      {
        url: `${GROUPLENS}/movielens/ml-latest-small.zip`,
        entries: ["ratings.csv", "movies.csv", "README.txt"],
        source: movieLens,
      },
    ],
  },
  lastfm: {
    folder: "lastfm",
    files: [
      {
        url: `${GROUPLENS}/hetrec2011/hetrec2011-lastfm-2k.zip`,
        entries: ["user_artists.dat", "artists.dat", "readme.txt"],
        source: hetRec,
      },
    ],
  },
  musicnn: {
    folder: undefined,
    files: listCheckpointFiles(MSD_CHECKPOINT),
    supplement: { folder: MTT_CHECKPOINT.folder, files: listCheckpointFiles(MTT_CHECKPOINT) },
  },
} satisfies Record<string, PublicSet>;

export type DatasetName = keyof typeof publicSets;

export const datasetNames = Object.keys(publicSets) as DatasetName[];
