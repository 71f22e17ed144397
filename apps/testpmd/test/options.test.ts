// An option that is accepted acts, or says that it has no effect. A new one fails here until it is shown to do either.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseEalOptions } from "@burstline/config";
import {
  hexBytes,
  ipFrame,
  ROOT,
  readCapture,
  scratchFolder,
  TESTPMD,
  Testpmd,
  tunnelled,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { expect, test } from "vitest";
import { appOptions } from "../src/options/app-options.ts";
import { CARD, DEFAULTS, NULLS, TESTED_ELSEWHERE, TRIALS } from "./option-trials.js";

const [EAL_HELP, APP_HELP] = execFileSync(process.execPath, [TESTPMD, "--help"], { encoding: "utf8" })
  .split("EAL options:")[1]
  .split("Application options:");

const ABLE_DRIVER = `import { nullDriver } from ${JSON.stringify(`file://${ROOT}packages/pmd-memory/dist/index.js`)};
  const probe = (given) => ({ ...nullDriver.probe(given), capabilities: { rxOffloads: 0x14010 } });
  export default { ...nullDriver, name: "net_able", aliases: [], probe };`;

const nameOf = (option) => /^[\w-]+/.exec(option)[0];
const actingIn = (help) =>
  [...help.split("Accepted,")[0].matchAll(/^ {2}(?:-\w, )?(--?[\w-]+)/gm)].map(([, name]) => name);
const ignoredIn = (help) => /no effect here:(.*)/s.exec(help)[1].match(/--[\w-]+/g);

/** Types each line. For `[line, pattern]`, it types the line again until the answer fits. */
async function session(line, script = []) {
  const cwd = scratchFolder();
  writeFileSync(join(cwd, "script"), "set verbose 8\n");
  writeFileSync(join(cwd, "peers"), "02:00:00:00:0a:0a\n");
  writeFileSync(join(cwd, "able.mjs"), ABLE_DRIVER);
  const testpmd = new Testpmd([process.execPath, TESTPMD, ...line.trim().split(/ +/)], { cwd });
  await testpmd.prints("testpmd> ");
  for (const step of script) {
    const [typed, pattern = /(?:)/] = [step].flat();
    await waitFor(`${pattern} after ${typed}`, async () => pattern.test(await testpmd.run(typed)));
  }
  expect(await testpmd.quit()).toBe(0);
  return testpmd.output;
}

test.each([
  ["eal", EAL_HELP],
  ["app", APP_HELP],
])("each option in the help for %s has a trial here, or a test of its own", (side, help) => {
  const tried = TRIALS.flatMap((trial) => Object.keys(trial[side] ?? {}))
    .concat(DEFAULTS[side])
    .map(nameOf);
  const elsewhere = Object.entries(TESTED_ELSEWHERE[side]);
  expect(new Set([...tried, ...elsewhere.map(([name]) => name)])).toEqual(new Set(actingIn(help)));
  for (const [name, place] of elsewhere) {
    const [file, spelling = name] = [place].flat();
    expect(readFileSync(new URL(file, import.meta.url), "utf8").includes(spelling), `${name} in ${file}`).toBe(true);
  }
});

test.each(TRIALS)("options for $what act", async ({ line, script, eal = {}, app = {} }) => {
  const [before, after = ""] = line.split(" -- ");
  const [plain, given] = await Promise.all([
    session(`${before} -- -i ${after}`, script),
    session(`${before} ${Object.keys(eal).join(" ")} -- -i ${after} ${Object.keys(app).join(" ")}`, script),
  ]);
  const differs = (sign) =>
    sign.gone ? sign.gone.test(plain) && !sign.gone.test(given) : sign.test(given) && !sign.test(plain);
  expect(
    Object.entries({ ...eal, ...app }).filter(([, sign]) => !differs(sign)),
    given,
  ).toEqual([]);
  expect(given).not.toContain("options have no effect");
});

test("each option that the help lists as having no effect says so", async () => {
  const typed = (parse) => (name) => {
    try {
      parse([name]);
      return name;
    } catch {
      return `${name}=1`;
    }
  };
  const [eal, app] = [ignoredIn(EAL_HELP), ignoredIn(APP_HELP)];
  const output = await session(
    `${eal.map(typed(parseEalOptions)).join(" ")} -- -i ${app.map(typed(appOptions.parse)).join(" ")}`,
  );
  expect(/no effect here: (.*)/.exec(output)[1].split(", ")).toEqual([...eal, ...app]);
});

test.each([
  ["--enable-lro --enable-rx-timestamp --disable-crc-strip", NULLS, "on net_null2"],
  ["--enable-hw-vlan-extend --enable-hw-qinq-strip --eth-link-speed=10000", NULLS, "on net_null0"],
  ["--enable-lro --eth-link-speed=123", CARD, "on 0000:18:00.0"],
  ["--stats-period=1 --duration=9 --tx-first --rss-ip --rss-udp", NULLS, "here", "--disable-rss"],
  ["--portmask=3 --print-event=macsec", NULLS, "here", "--portlist=1,0"],
])("%s say that they have no effect, and the ports start", async (app, eal, where, more = "") => {
  const output = await session(`${eal} -- -i ${app} ${more}`, [["start", /streams/]]);
  const [, said] = output.split(`no effect ${where}: `);
  expect(said.split("\n")[0].split(", ").map(nameOf)).toEqual(app.split(" ").map(nameOf));
});

test("options that ask for the default change nothing", async () => {
  const script = ["show port 0 rss-hash"];
  const [eal, app] = [DEFAULTS.eal.join(" "), DEFAULTS.app.join(" ")];
  const withoutMacs = (text) => text.replace(/Port \d: .*/g, "");
  expect(withoutMacs(await session(`${NULLS} ${eal} -- ${app}`, script))).toBe(
    withoutMacs(await session(`${NULLS} -- -i`, script)),
  );
});

test("with --busy-poll an idle lcore polls more often than one that sleeps could in an hour", () =>
  session(`${NULLS} -- -i -a --busy-poll --record-burst-stats`, [["show fwd stats all", /RX-bursts : \d{8}/]]));

test("csum finds tunnels at the ports that it is given", async () => {
  const cwd = scratchFolder();
  const [good, bad] = [ipFrame(), ipFrame().fill(0, 24, 26)];
  const gpe = (inner) =>
    ipFrame({ destinationPort: 7001, payload: Buffer.concat([hexBytes("0c000003 00000100"), inner]) });
  writeCapture(join(cwd, "in.pcap"), [gpe(bad), tunnelled.geneve(1, bad, { destinationPort: 7002 })]);
  const app = ["--forward-mode=csum", "--vxlan-gpe-port=7001", "--geneve-parsed-port=7002"];
  const testpmd = await Testpmd.start({ cwd, vdevs: ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"], app });
  await testpmd.run("csum parse-tunnel on 0", "start");
  await waitFor("both frames", async () => (await testpmd.count("TX-packets")) === 2);
  await testpmd.quit();
  expect(readCapture(join(cwd, "out.pcap")).map((frame) => frame.subarray(-good.length))).toEqual([good, good]);
});
