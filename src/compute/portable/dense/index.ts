export { alignedStart } from "./aligned-start.js";
export { dotProducts } from "./dot-products.js";
export { gram } from "./gram.js";
export { mixRows } from "./mix-rows.js";
export { topDotProducts } from "./top-dot-products.js";
export * from "./polyphase-filter.js";
