// The commands that the docs show work, and their links lead somewhere. Programs and the ping have tests beside their packages.
import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { gzipSync } from "node:zlib";
import {
  codeBlocks,
  isInstalled,
  mixedFrames,
  Program,
  ROOT,
  scratchFolder,
  TESTPMD,
  Testpmd,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";
import { PUBLISHED, read } from "./workspace.js";

const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(join(ROOT, "docs"), { recursive: true }).map((file) => `docs/${file}`),
  ...PUBLISHED.map(({ folder }) => join(folder, "README.md").slice(ROOT.length)),
].filter((page) => page.endsWith(".md") && existsSync(join(ROOT, page)));

const prose = (page) => read(page).replace(/^```.*?^```$/gms, "");
const anchorsOf = (page) =>
  [...prose(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test("every link leads to a file, and to a heading in it", () => {
  const broken = PAGES.flatMap((page) =>
    [...prose(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

/** A folder with the files that the docs name, and testpmd on the path. */
function desk() {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "bin"));
  symlinkSync(TESTPMD, join(cwd, "bin/testpmd"));
  symlinkSync(join(ROOT, "examples"), join(cwd, "examples"));
  writeCapture(join(cwd, "in.pcap"), mixedFrames(10));
  writeFileSync(join(cwd, "in.pcapng.gz"), gzipSync(readFileSync(join(cwd, "in.pcap"))));
  writeFileSync(join(cwd, "commands.txt"), "show port info 0\n");
  return { cwd, env: { ...process.env, PATH: join(cwd, "bin") + delimiter + process.env.PATH } };
}

async function succeeds(script, place, input = "") {
  const program = new Program(["sh", "-ec", script], place);
  program.child.stdin.end(input);
  expect(await program.exited, `${script}\n${program.output}`).toBe(0);
}

const BLOCKS = PAGES.flatMap((page) =>
  ["sh", "text", ""].flatMap((language) => codeBlocks(page, language)).map((block) => ({ page, block })),
);
const STARTS = /^(?:\$ )?npm start -- (.*)/gm;
const TYPED = /^testpmd> (.*)/gm;
const all = (pattern, block) => [...block.matchAll(pattern)].map(([, found]) => found);

/** For a block that does not say how testpmd was started. */
const USUAL = "--no-pci --emulate 18:00.0,model=e810 -- -i --rxq=8 --txq=8";

test.each(BLOCKS.filter(({ block }) => all(STARTS, block).length + all(TYPED, block).length > 0))(
  "$page: its command lines, and what it types",
  async ({ block }) => {
    const [starts, typed] = [all(STARTS, block), all(TYPED, block)];
    for (const args of starts.length > 0 ? starts : [USUAL]) {
      const place = desk();
      // Only modelled cards may be probed, whatever this machine has.
      const command = `exec testpmd --no-pci ${args}`;
      if (typed.length === 0) {
        await succeeds(command, place);
        continue;
      }
      const testpmd = new Testpmd(["sh", "-c", command], place);
      await testpmd.prints("testpmd> ");
      await succeeds("testpmd ctl", place, typed.join("\n"));
      expect(await testpmd.quit()).toBe(0);
    }
  },
);

test.each(BLOCKS.filter(({ block }) => block.startsWith("testpmd ctl")))(
  "$page: its calls of ctl",
  async ({ block }) => {
    const place = desk();
    const started = ["rte", "edge"].map(
      (prefix) => new Testpmd(["sh", "-c", `exec testpmd --file-prefix=${prefix} ${USUAL}`], place),
    );
    for (const testpmd of started) await testpmd.prints("testpmd> ");
    // A filter needs libpcap.
    const runnable = (line) =>
      (isInstalled("jq") || !line.includes("| jq")) && (isInstalled("tcpdump") || !/ (capture|dumpcap) /.test(line));
    await succeeds(block.split("\n").filter(runnable).join("\n"), place);
  },
);
