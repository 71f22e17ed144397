// Finds files, exports and dependencies that nothing uses. test/layers.test.ts does that for our own packages.
import { readdirSync, readFileSync } from "node:fs";

const manifestOf = (folder) => JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));

function workspace(folder) {
  const { entries = [], exports = {} } = manifestOf(folder);
  const exported = Object.values(exports).flatMap((entry) => entry["@burstline/source"] ?? []);
  // What tests and benchmarks hand to an lcore or a child process is never imported.
  const entry = [
    ...entries,
    ...exported,
    "assembly/{index,layout,internal}.ts",
    "assembly/scheduler/index.ts",
    "src/{traffic,stage,reload-probe,shaping-stage}.ts",
    "**/*.test.ts",
    "{test,cards,ports,guest}/*.js",
    "test/guest/*.js",
    "test/type-checked/*.ts",
  ];
  return [folder, { entry }];
}

const folders = ["apps", "packages", "tools"].flatMap((group) =>
  readdirSync(group, { withFileTypes: true }).flatMap((each) => (each.isDirectory() ? `${group}/${each.name}` : [])),
);

export default {
  ignoreDependencies: [/^@burstline\//],
  // Subpath imports are found with require.resolve.
  exclude: ["binaries", "subpaths"],
  workspaces: {
    ".": {
      entry: ["examples/**/*.ts", "test/{,guest/}*.{js,ts}"],
      // The root's tarball holds all packages, so it needs what they need.
      ignoreDependencies: [...Object.keys(manifestOf(".").dependencies), "pnpm", "tsx", "turbo"],
    },
    ...Object.fromEntries(folders.map(workspace)),
  },
};
