const { trainRecommender } = require("earmark");

const plays = [
  { user: "ann", item: "a" },
  { user: "bob", item: "c" },
];
trainRecommender(plays, { holdout: 0 }).then((model) =>
  console.log(model.recommend({ user: "ann" })[0].item),
);
