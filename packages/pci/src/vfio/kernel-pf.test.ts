// No card with VFs is here, so iproute2 reads what we write, and the kernel checks its form.
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { enterPrivateNetwork, isInstalled, NO_NETWORK, scratchFolder, veth } from "@burstline/harness";
import { netlink } from "@burstline/linux/kit";
import { expect, test } from "vitest";
import { decodeVfs, encodeVf, kernelVfAdmin } from "./kernel-pf.ts";

const { attribute } = netlink;
const CONFIG = { mac: "02:00:00:00:0F:01", vlan: 7, spoofCheck: true, maxTxRate: 300 };

/** What `ip` prints of an Ethernet interface with these attributes. */
function shownByIp(...attributes) {
  const header = Buffer.from(Uint32Array.of(0, 16, 0, 0, 1 << 16, 1, 0, 0).buffer);
  const message = Buffer.concat([header, attribute(3, "pf0"), attribute(21, 2), ...attributes]);
  message.writeUInt32LE(message.length);
  const file = `${scratchFolder()}/messages`;
  writeFileSync(file, message);
  return execFileSync("ip", ["-s", "-d", "monitor", "file", file], { encoding: "utf8" });
}

test.skipIf(!isInstalled("ip"))("ip reads a VF's settings and counters as we do", () => {
  const counters = [10, 11, 12, 13, 14, 15, 0, 17, 18].map((count, type) =>
    attribute(type, new Uint8Array(BigUint64Array.of(BigInt(count)).buffer)),
  );
  const infoOf = (id, config) => attribute(1, [encodeVf(id, config).subarray(8), attribute(8, counters)]);
  const other = { ...CONFIG, vlan: 0, spoofCheck: false };
  const list = attribute(22, [infoOf(0, other), infoOf(1, CONFIG)]);
  const shown = shownByIp(list);
  expect(shown).toMatch(/vf 1 .*02:00:00:00:0f:01.*vlan 7, tx rate 300 \(Mbps\), spoof checking on/);
  expect(shown).toMatch(
    /RX: bytes +packets +mcast +bcast +dropped\s+12 +10 +15 +14 +17\s+TX: bytes +packets +dropped\s+13 +11 +18/,
  );
  const stats = { rxPackets: 10, txPackets: 11, rxBytes: 12, txBytes: 13, rxDropped: 17, txDropped: 18 };
  expect(decodeVfs(list)).toEqual([
    { id: 0, ...other, stats },
    { id: 1, ...CONFIG, stats },
  ]);
});

test.skipIf(NO_NETWORK)("the kernel finds each request well formed, and says that a veth has no VFs", async () => {
  enterPrivateNetwork();
  veth("pf");
  const admin = kernelVfAdmin(() => "pf0");
  expect(await admin.list()).toEqual([]);
  for (const [name, value] of Object.entries(CONFIG))
    await expect(admin.configure(0, { [name]: value })).rejects.toThrow(/change VF 0 of pf0: .*not supported/i);
  await expect(admin.setBridgeMode("vepa")).rejects.toThrow(/put pf0 in VEPA mode: .*not supported/i);
});
