// UPDATE=1 writes docs/api anew, from the built types.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { markdownTable, ROOT } from "@burstline/harness";
import { expect, test } from "vitest";
import { referencePages } from "../tools/build/reference/pages.js";
import { ENTRIES, read } from "./workspace.js";

const FOLDER = join(ROOT, "docs/api");
const pages = referencePages(markdownTable);

test("the API reference is what the types say", () => {
  if (process.env.UPDATE) {
    rmSync(FOLDER, { recursive: true, force: true });
    mkdirSync(FOLDER);
    for (const [name, text] of Object.entries(pages)) writeFileSync(join(FOLDER, name), text);
  }
  expect(readdirSync(FOLDER).sort(), "run this test with UPDATE=1").toEqual(Object.keys(pages).sort());
  for (const [name, text] of Object.entries(pages))
    expect(read("docs/api", name), `${name}: run this test with UPDATE=1`).toBe(text);
});

test("it lists all that can be imported", async () => {
  const entries = ENTRIES.map(({ subpath }) => [`${subpath.split("/")[0]}.md`, `burstline/${subpath}`]);
  for (const [page, specifier] of [["README.md", "burstline"], ...entries]) {
    const [list] = pages[page].split(`\n## ${specifier}\n`)[1].split("\n#");
    const unlisted = Object.keys(await import(specifier)).filter((name) => !list.includes(`[${name}](`));
    expect(unlisted, specifier).toEqual([]);
  }
});
