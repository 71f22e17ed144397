// The driver, as judged by other people's files and tools.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { mbuf } from "@burstline/core";
import { expect, test } from "vitest";
import { frames, pcap } from "./captures.js";
import { installed, Rig, texts } from "./rig.js";

const CAPTURES = fileURLToPath(new URL("../../../../shared/data/captures/", import.meta.url));

const run = (tool, ...args) => execFileSync(tool, args, { encoding: "utf8", stdio: "pipe" });
const isPcapng = (name) => readFileSync(CAPTURES + name).readUInt32BE(0) === 0x0a0d0d0a;
const timeOf = (m) => `${mbuf.timestampSeconds(m)}.${String(mbuf.timestampNanoseconds(m)).padStart(9, "0")}`;

test.for(["pcap", "nsecpcap", "modpcap", "pcapng"])("reads what editcap writes as %s", async (format, context) => {
  context.skip(!installed("editcap"), "editcap is not installed");
  const rig = new Rig();
  const records = frames(20).map((bytes) => ({ bytes, seconds: 1_700_000_000, fraction: 123_456 }));
  run("editcap", "-F", format, rig.file("source", pcap(records)), rig.file("in"));
  const port = await rig.start(`rx_pcap=${rig.file("in")}`);
  const received = await rig.receive(port, { describe: (m) => `${timeOf(m)} ${texts([mbuf.toBytes(m)])}` });
  expect(received).toEqual(texts(frames(20)).map((text) => `1700000000.123456000 ${text}`));
});

test("tcpdump finds the same packets at the same times in the public captures and in their copies", async (context) => {
  context.skip(!existsSync(CAPTURES), "../shared/data/captures is absent");
  context.skip(!installed("tcpdump"), "tcpdump is not installed");
  const rig = new Rig();
  // With -x, tcpdump prints what follows the link-layer header, whichever that is.
  const dump = (path) => run("tcpdump", "-nx", "-tt", "--nano", "-r", path);
  // libpcap cannot read a pcapng file whose interfaces differ.
  const names = readdirSync(CAPTURES).filter((name) => !isPcapng(name));
  expect(names.length).toBeGreaterThan(0);
  for (const name of names) {
    const port = await rig.start(`rx_pcap=${CAPTURES}${name},tx_pcap=${rig.file("out")}`);
    const received = await rig.receive(port, { describe: (m) => [timeOf(m), mbuf.toBytes(m)] });
    await rig.send(
      port,
      received.map(([, bytes]) => bytes),
    );
    await port.close();
    const [original, copy] = [dump(CAPTURES + name), dump(rig.file("out"))];
    expect(copy.match(/^\t0x.*/gm), name).toEqual(original.match(/^\t0x.*/gm));
    expect(
      received.map(([time]) => time),
      name,
    ).toEqual(original.match(/^\d+\.\d{9}/gm));
  }
});

test("tshark finds the same Ethernet frames in the public pcapng captures", async (context) => {
  context.skip(!existsSync(CAPTURES), "../shared/data/captures is absent");
  context.skip(!installed("tshark"), "tshark is not installed");
  const rig = new Rig();
  const fields = ["-o", "frame.generate_md5_hash:TRUE", "-Y", "eth", "-T", "fields", "-e", "frame.md5_hash"];
  const describe = (m) => `${createHash("md5").update(mbuf.toBytes(m)).digest("hex")}\n`;
  for (const name of readdirSync(CAPTURES).filter(isPcapng)) {
    const port = await rig.start(`rx_pcap=${CAPTURES}${name}`);
    expect((await rig.receive(port, { describe })).join(""), name).toBe(
      run("tshark", "-r", CAPTURES + name, ...fields),
    );
  }
});
