// Follows docs/tutorial.md block by block, in a network of its own. Only its `npm install` is replaced, by links to this
// checkout: install-root.test.ts installs for real.
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isInstalled, NO_NETWORK, Program, ROOT, scratchFolder, TESTPMD } from "@burstline/harness";
import { expect, test } from "vitest";
import { run, TSC } from "./installing.js";
import { read } from "./workspace.js";

const BLOCKS = [...read("docs/tutorial.md").matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, code]) => ({
  language,
  code,
  file: /^\/\/ (\S+)\n/.exec(code)?.[1],
}));

/** The programs that the reader leaves running, and what each says once it is ready. */
const STAYING = { "npx testpmd --vdev": "testpmd> ", "node main.js": "Forwarding." };

const NO_TUTORIAL = NO_NETWORK || (!isInstalled("ping") && "it needs ping");

function project() {
  const folder = scratchFolder();
  const modules = join(folder, "node_modules");
  mkdirSync(join(modules, ".bin"), { recursive: true });
  symlinkSync(ROOT, join(modules, "burstline"), "junction");
  for (const name of ["vitest", "@types"])
    symlinkSync(join(ROOT, "node_modules", name), join(modules, name), "junction");
  symlinkSync(TESTPMD, join(modules, ".bin/testpmd"));
  symlinkSync(join(modules, "vitest/vitest.mjs"), join(modules, ".bin/vitest"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  return folder;
}

/** Gives a way to start commands in new network and mount namespaces, where `ip netns` leaves nothing behind. */
async function machine(cwd) {
  const setUp = "mkdir -p /run/netns && mount -t tmpfs tmpfs /run/netns && ip link set dev lo up && echo up";
  const holder = new Program(["unshare", "--net", "--mount", "sh", "-c", `${setUp} && exec sleep 600`]);
  await holder.prints("up");
  const enter = ["nsenter", "--net", "--mount", `--target=${holder.child.pid}`, `--wd=${cwd}`];
  return (script) => new Program([...enter, "sh", "-ec", script], { env: { ...process.env, NO_COLOR: "1" } });
}

/** Each command's output has the lines that follow it, in which `...` stands for anything. */
async function converse(start, dialogue) {
  for (const exchange of dialogue.split(/^\$ /m).slice(1)) {
    const [command, ...shown] = exchange.trimEnd().split("\n");
    const program = start(command);
    await program.exited;
    for (const line of shown) expect(program.output, command).toContain(line.replace("...", ""));
  }
}

test("each of its files passes the type checker", { timeout: 120_000 }, async () => {
  const folder = project();
  const sources = BLOCKS.filter(({ file }) => file?.endsWith(".ts"));
  for (const [index, { file, code }] of sources.entries())
    for (const name of [file, `${index}-${file}`]) writeFileSync(join(folder, name), code);
  const options = ["--noEmit", "--strict", "--skipLibCheck", "--module", "nodenext", "--allowImportingTsExtensions"];
  const files = readdirSync(folder).filter((name) => name.endsWith(".ts"));
  expect([sources.length, await run(folder, TSC, ...options, "--types", "node", ...files)]).toEqual([3, ""]);
});

test.skipIf(NO_TUTORIAL)(`its steps do what it says (${NO_TUTORIAL || "as root"})`, { timeout: 180_000 }, async () => {
  const folder = project();
  const start = await machine(folder);
  const staying = [];
  for (const { language, code, file } of BLOCKS.filter((block) => !block.code.includes("npm install"))) {
    const ready = Object.entries(STAYING).find(([command]) => code.startsWith(command))?.[1];
    if (file) writeFileSync(join(folder, file), code);
    else if (language === "console") await converse(start, code);
    else if (ready) {
      expect(await (staying.at(-1)?.exited ?? 0)).toBe(0);
      staying.push(start(`exec ${code}`));
      await staying.at(-1).prints(ready);
    } else {
      staying.at(-1)?.child.kill("SIGINT");
      await staying.at(-1)?.exited;
      const program = start(code);
      expect(await program.exited, program.output).toBe(0);
    }
  }
  expect(await Promise.all(staying.map(({ exited }) => exited))).toEqual([0, 0]);
  expect(staying[1].output).toContain("'198.18.0.2'");
});
