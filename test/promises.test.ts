// promised/ is what the next release will promise, so that a change of it shows in a diff. `vitest run promises -u`
// writes it anew. released.test.ts checks that nothing of an earlier release has gone.
import { execFileSync } from "node:child_process";
import { basename, join } from "node:path";
import { ROOT } from "@burstline/harness";
import { expect, test } from "vitest";
import { COMMANDS } from "../apps/testpmd/src/commands/commands.ts";
import { usage } from "../apps/testpmd/src/shell/grammar.ts";
import { parseDeclarations } from "../tools/build/declarations.js";
import { filesIn, LIBRARIES, read } from "./workspace.js";

const lines = (texts) => `${texts.join("\n")}\n`;
const withoutComments = (text) => text.replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, "").replace(/\s+$/gm, "");

test.each(LIBRARIES)("the exports of $name, with their types", async ({ name, folder, manifest }) => {
  const entries = [];
  for (const [path, { types }] of Object.entries(manifest.exports)) {
    const specifier = join(manifest.name, path);
    if (types)
      entries.push(
        `${specifier}: ${Object.keys(await import(specifier))
          .sort()
          .join(", ")}`,
      );
    else if (!path.startsWith("./internal")) entries.push(specifier);
  }
  const declarations = filesIn(join(folder, "types"), ".d.ts").map(({ path, text }) => {
    // The messages' classes follow from the .proto file, which has a snapshot of its own.
    const own = text.replace(/^declare namespace burstline \{$.*?^\}$/ms, "");
    return `\n# ${basename(path)}\n${withoutComments(own).replace(/^ *private .*\n/gm, "")}`;
  });
  await expect(lines([...entries, ...declarations])).toMatchFileSnapshot(`promised/${name}.txt`);
});

test("the names that the main module has besides those of the front door", async () => {
  const { exported } = parseDeclarations(read("dist/types/index.d.ts"));
  await expect(lines([...exported.keys()].sort())).toMatchFileSnapshot("promised/burstline.txt");
});

test.each(LIBRARIES.filter(({ manifest }) => manifest.proto))("the messages of $name", async ({ folder }) => {
  for (const { path, text } of filesIn(join(folder, "proto"), ".proto"))
    await expect(lines([withoutComments(text).trim()])).toMatchFileSnapshot(`promised/${basename(path)}.txt`);
});

test("the shell's commands, engines and drivers", async () => {
  const { ENGINE_NAMES } = await import("@burstline/runtime");
  const catalogue = (await import("@burstline/drivers")).drivers;
  const drivers = await Promise.all(catalogue.filter(({ name }) => name).map(({ load }) => load()));
  await expect(
    lines([
      ...COMMANDS.map(usage).sort(),
      ...ENGINE_NAMES.map((name) => `engine ${name}`),
      ...drivers.map(({ name, args }) => `driver ${name}: ${args.keys.join(", ")}`),
    ]),
  ).toMatchFileSnapshot("promised/commands.txt");
});

test("the programs' options", async () => {
  const optionsOf = ([program, ...words]) => {
    const help = execFileSync(process.execPath, [join(ROOT, `apps/${program}/bin/${program}.js`), ...words, "--help"]);
    const options = new Set(String(help).match(/(?<=[ /])--?[a-z][\w-]*/gi));
    return [...options].sort().map((option) => [program, ...words, option].join(" "));
  };
  const programs = [["testpmd"], ["testpmd", "ctl"], ["nicsim"]];
  await expect(lines(programs.flatMap(optionsOf))).toMatchFileSnapshot("promised/options.txt");
});
