export { boosting } from "./boosting.js";
export { forest } from "./forest.js";
export { type Condition, type Rule, treeRules } from "./rules.js";
export { tree } from "./tree.js";
export { leafValues, type TreeNode, type TreeSet, treeSetFromNodes } from "./tree-set.js";
