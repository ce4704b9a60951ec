// Amazon's 2018 rating files, which have no header and put the item before the user.
import type { HeaderlessSource } from "./source.js";

export const amazonRatings: HeaderlessSource = {
  format: "Amazon ratings",
  names: ["asin", "reviewer_id", "rating", "timestamp"],
  fits: ([item, user]) => /^(B[\dA-Z]{9}|\d{9}[\dX])$/.test(item) && /^A[\dA-Z]{9,20}$/.test(user),
};
