import { copyFileSync, lstatSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { scratchFolder } from "@burstline/harness";
import { expect, onTestFinished, test } from "vitest";
import { FirmwareLog } from "../diagnostics/firmware-log.ts";
import { fitChip } from "./chip.ts";
import { Nvm } from "./nvm.ts";

const SAMPLE = new URL("../../test/samples/version-1.nvm", import.meta.url);
const GOOD = readFileSync(SAMPLE, "utf8");
const newPath = () => join(scratchFolder(), "card.nvm");

function open(path, changes = {}) {
  const { state, release } = fitChip("0000:18:00.0", path, changes);
  onTestFinished(release);
  return Object.assign(new Nvm(state, new FirmwareLog()), { release });
}

test("version 1 opens, and an argument changes only its own setting", () => {
  const path = newPath();
  copyFileSync(SAMPLE, path);
  expect(open(path, { txBalancing: true }).settings).toEqual({ lldpAgent: true, txBalancing: true });
  expect(readFileSync(path, "utf8")).toBe(GOOD.replace("=0", "=1"));
});

test("a missing file is a new card, and a link to it stays a link", () => {
  const path = newPath();
  symlinkSync("card.nvm", `${path}.link`);
  const nvm = open(`${path}.link`);
  expect(nvm.settings).toEqual({ lldpAgent: false, txBalancing: false });
  nvm.store("lldpAgent", true);
  expect(readFileSync(path, "utf8")).toBe(GOOD);
  expect(lstatSync(`${path}.link`).isSymbolicLink()).toBe(true);
  expect(readdirSync(dirname(path))).toHaveLength(2);
  expect(() => open(path)).toThrow("is the NVM of 0000:18:00.0 already");
  nvm.release();
  expect(open(path).settings.lldpAgent).toBe(true);
});

test("it reads as people save it", () => {
  const path = newPath();
  writeFileSync(
    path,
    "\ufeff# Rack 4\r\nBURSTLINE-E810-NVM 1\r\n\r\n TX_balancing = on\r\nlldp_agent=0 # off",
    "utf16le",
  );
  expect(open(path).settings).toEqual({ lldpAgent: false, txBalancing: true });
});

test.each([
  ["empty", "", "it is not a modelled E810's NVM"],
  ["foreign", "root:x:0:0\n", "it is not a modelled E810's NVM"],
  ["binary", "\x01\x02\x03", "binary"],
  ["newer", GOOD.replace("nvm 1", "nvm 2"), "version 2, and this release reads up to 1"],
  ["cut short", GOOD.slice(0, GOOD.indexOf("tx_")), "tx_balancing is missing"],
  ["misspelt", GOOD.replace("agent", "agnet"), 'card.nvm:2: unknown setting "lldp_agnet"; did you mean'],
  ["garbled", GOOD.replace("=0", "=7"), 'card.nvm:3: tx_balancing: "7" is not a boolean'],
  ["repetitive", `${GOOD}lldp_agent=0\n`, "set twice"],
  ["huge", GOOD.padEnd(70_000, "\n"), "larger than 64 KiB"],
])("a file that is %s is refused and left alone", (_, text, message) => {
  const path = newPath();
  writeFileSync(path, text);
  expect(() => open(path, { txBalancing: true })).toThrow(message);
  expect(readFileSync(path, "utf8")).toBe(text);
});

test("a place that cannot be written is an error, and changes nothing", () => {
  const path = newPath();
  expect(() => open(dirname(path))).toThrow("not a regular file");
  const nvm = open(path);
  rmSync(dirname(path), { recursive: true });
  expect(() => nvm.store("lldpAgent", true)).toThrow(/^EIO: cannot write .*no such file/);
  expect(nvm.settings.lldpAgent).toBe(false);
  expect(() => open(path)).toThrow(/^nvm: .*card.nvm: no such file or directory$/);
});
