import { trainRecommender } from "earmark";

const plays = ["ann:a", "ann:b", "bob:a", "bob:b", "bob:c"].map((pair) => ({
  user: pair.slice(0, 3),
  item: pair[4],
}));
const model = await trainRecommender(plays, { holdout: 0 });
console.log(model.recommend({ user: "ann" })[0].item);
