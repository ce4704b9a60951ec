/** What prose calls each `kind` of model. */
export const MODEL_NOUNS = { genre: "classifier", recs: "recommender" };
