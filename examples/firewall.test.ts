import { join } from "node:path";
import {
  commandLine,
  mixedFrames,
  NO_TCPDUMP,
  Program,
  ROOT,
  readCapture,
  scratchFolder,
  Testpmd,
  tcpdumpSelects,
  waitFor,
  writeCapture,
} from "@burstline/harness";
import { frame, TestRig } from "burstline/testing";
import { beforeEach, expect, test } from "vitest";
import firewall from "./firewall.ts";

const mode = (allow) => `--forward-mode=${join(ROOT, "examples/firewall.ts")},allow=${allow}`;

beforeEach(({ skip }) => skip(NO_TCPDUMP !== false, `${NO_TCPDUMP}`));

test("a reload changes the rule, and a bad rule leaves the old one in force", async () => {
  const [web, dns] = [frame({ tcp: { destinationPort: 80 } }), frame({ udp: { destinationPort: 53 } })];
  const rig = await TestRig.start(firewall, { args: "allow=tcp port 80" });
  expect(rig.send([web, dns])).toMatchObject({ outputs: { out: [web] }, dropped: [{ reason: "no-match" }] });
  await rig.reload("allow=udp");
  await expect(rig.reload("allow=tcp prot 80")).rejects.toThrow('"tcp prot 80"');
  expect(rig.send([web, dns]).outputs.out).toEqual([dns]);
  await rig.close();
});

test("in testpmd it forwards what tcpdump selects", async () => {
  const [cwd, allow] = [scratchFolder(), "(ip6 or greater 900) and not tcp[tcpflags] & (tcp-syn|tcp-fin) != 0"];
  writeCapture(join(cwd, "in.pcap"), mixedFrames(500));
  const vdevs = ["net_pcap0,rx_pcap=in.pcap,tx_pcap=out.pcap"];
  const testpmd = await Testpmd.start({ cwd, vdevs, app: [mode(allow)] });
  await testpmd.run("start");
  await waitFor("the capture", async () => (await testpmd.count("RX-packets")) === 500);
  expect(await testpmd.quit()).toBe(0);
  const wanted = tcpdumpSelects(join(cwd, "in.pcap"), allow);
  expect(wanted.length).toBeGreaterThan(250);
  expect(Buffer.concat(readCapture(join(cwd, "out.pcap"))).equals(Buffer.concat(wanted))).toBe(true);
});

test("testpmd refuses a bad rule, and quotes it", async () => {
  const program = new Program(commandLine({ vdevs: ["net_null0"], app: [mode("tcp prot 80")] }));
  expect(await program.exited).not.toBe(0);
  expect(program.output).toMatch(/"tcp prot 80": .*syntax error\n$/);
});
