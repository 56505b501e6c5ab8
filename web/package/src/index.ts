/** jq 1.8.2 for JavaScript. */

export { ForqError, type ErrorKind, type Location } from "./error.js";
export { run, type NodeJqOptions } from "./node-jq.js";
export type * from "./options.js";
export { compile, edit, format, type Program } from "./program.js";
