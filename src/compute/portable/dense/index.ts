export { alignedStart } from "./aligned-start.js";
export { diagonalise } from "./diagonalise.js";
export { dotProducts, rowNorms } from "./dot-products.js";
export { gram } from "./gram.js";
export { mixRows } from "./mix-rows.js";
export { rotateRows } from "./rotate-rows.js";
export { topDotProducts } from "./top-dot-products.js";
export * from "./polyphase-filter.js";
