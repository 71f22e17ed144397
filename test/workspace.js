import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "@burstline/harness";

export { ENTRIES, LIBRARIES, PUBLISHED } from "../tools/build/packages.js";

export const read = (...path) => readFileSync(join(ROOT, ...path), "utf8");

/** Each file under a folder that ends so, with its text. */
export const filesIn = (folder, ending) =>
  readdirSync(folder, { recursive: true })
    .filter((path) => path.endsWith(ending))
    .sort()
    .map((path) => ({ path: join(folder, path), text: readFileSync(join(folder, path), "utf8") }));
