import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));

/** The packages that users get. */
export const PUBLISHED = ["packages", "apps"].flatMap((group) =>
  readdirSync(join(ROOT, group)).map((name) => {
    const folder = join(ROOT, group, name);
    return { name, folder, manifest: JSON.parse(readFileSync(join(folder, "package.json"), "utf8")) };
  }),
);

/** They serve our own drivers and models. */
const UNPROMISED = /^(model-kit|.*-registers)$/;

/** Those whose exports are promised. */
export const LIBRARIES = PUBLISHED.filter(({ name, manifest }) => manifest.exports && !UNPROMISED.test(name));

/** Their public modules. "@burstline/ethdev/contract" is also "burstline/" and the subpath "ethdev/contract". */
export const ENTRIES = LIBRARIES.flatMap(({ name, folder, manifest }) =>
  Object.entries(manifest.exports)
    .filter(([, targets]) => targets.types)
    .map(([path, targets]) => ({
      specifier: posix.join(manifest.name, path),
      subpath: posix.join(name, path),
      source: join(folder, targets["@burstline/source"]),
      types: join(folder, targets.types),
    })),
);

/** Our types mention Node's, which TypeScript does not load unless something asks for them. */
export const NODE_TYPES = '/// <reference types="node" />';
