/**
 * Seconds of one core for one step of each kind of work. Models estimate their work from these and the shape of the
 * data, so that a search plans alike on every machine. `npm run bench -- work-rates` measures them.
 * A changed rate changes which trials a search can afford, and so perhaps the model that a seed gives.
 */
export const WORK_RATES = {
  /** ALS: a multiplication in a rotation or Gram matrix, and a factor of one entry in one iteration. */
  alsDense: 1 / 35e9,
  alsEntry: 1e-9,
  /** Lists: a factor of one song, a song to rank, and a sparse or dense weight added to a score. */
  listFactor: 1 / 50e9,
  listSong: 5e-10,
  listSparseWeight: 3e-9,
  listDenseWeight: 3e-10,
  /** Neighbours: two points that meet once, a pair to turn into a similarity, and a neighbour to keep. */
  neighbourMeeting: 3e-9,
  neighbourPair: 1e-8,
  neighbourKept: 3e-8,
  /** Exact EASE: a multiplication in the inverse, a cell of it, and two songs or two users that meet once. */
  easeInverse: 1 / 60e9,
  easeCell: 1e-8,
  easeSongMeeting: 2e-9,
  easeUserMeeting: 4e-9,
  /** A list from EASE's inverse over users: an entry of the matrix, and a song. */
  easeListEntry: 4e-10,
  easeListSong: 2e-9,
  /** Approximate EASE: two songs that meet once, a weight, and a multiplication in a block's inverse. */
  easeBlockMeeting: 2e-8,
  easeBlockWeight: 4e-7,
  easeBlockInverse: 6e-10,
  /** Counting one entry for the popular list. */
  popularEntry: 1e-8,
  /** A weight of one row, over a whole logistic fit. */
  logisticWeight: 1e-8,
  /** A pair of rows in a support vector machine, and each feature of that pair. */
  svmPair: 2.4e-8,
  svmPairFeature: 2.5e-10,
  /** A feature of one row, over all levels of a tree: alone, and in a forest. */
  treeValue: 4e-8,
  forestValue: 2e-8,
  /** One tree of boosting: a feature of one row, a leaf, and a feature of one leaf. */
  boostingValue: 1e-9,
  boostingLeaf: 2e-5,
  boostingLeafFeature: 3e-7,
  /** A network: a batch, a weight's step, and a weight for one row. */
  mlpBatch: 1e-5,
  mlpWeightStep: 1e-9,
  mlpWeightRow: 6e-11,
};
