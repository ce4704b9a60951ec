/** Generated ratings of 30 songs by 40 users, whose ids are whole numbers after `prefix`. */
export function ratings(prefix = "") {
  return Array.from({ length: 40 * 30 }, (_, at) => [Math.floor(at / 30), at % 30])
    .filter(([user, item]) => (user * 7 + item * item) % 3 !== 0)
    .map(([user, item]) => ({
      user: `${prefix}${user * 3}`,
      item: `${prefix}${item * 11}`,
      rating: 1 + ((user * item) % 5),
    }));
}

export const asCsv = (rows) =>
  ["user,item,rating", ...rows.map((row) => Object.values(row).join())].join("\n");
