import { join } from "node:path";
import {
  framesAcrossFault,
  ipFrame,
  type Launch,
  NO_NETWORK,
  scratchFolder,
  Testpmd,
  writeCapture,
} from "@burstline/harness";
import { COLLECTION_FLAGS, collectionsDuring } from "./collections.ts";
import { alternate, type Case, type Figure, race } from "./race.ts";

const FLOWS = 2000;
const ROUNDS = 3;

/** Ports 4 and 5 are bonds, each of two null ports. */
const overNulls = (args: string) => (): Launch => ({
  vdevs: [
    ...[0, 1, 2, 3].map((id) => `net_null${id}`),
    ...[0, 1].map((id) => `net_bonding${id},${args},slave=net_null${2 * id},slave=net_null${2 * id + 1}`),
  ],
  app: ["--portmask=0x30"],
});

/** TCP and UDP over both versions of IP. No processor can guess which member the next one is for. */
function variedFrames(): Buffer[] {
  let state = 1;
  const random = (below: number): number => {
    state = (state * 48271) % 0x7fffffff;
    return state % below;
  };
  return Array.from({ length: FLOWS }, () =>
    ipFrame({
      version: random(4) === 0 ? 6 : 4,
      protocol: random(3) === 0 ? 17 : 6,
      sourcePort: 1024 + random(60_000),
      payload: Buffer.alloc(random(4) === 0 ? 1400 : 20),
    }),
  );
}

/** A looped capture, sent by a bond of null ports. */
const fromCapture = (args: string, members: number) => (): Launch => {
  const path = join(scratchFolder(), "flows.pcap");
  writeCapture(path, variedFrames());
  const nulls = Array.from({ length: members }, (_, id) => `net_null${id}`);
  return {
    vdevs: [
      `net_pcap0,rx_pcap=${path},infinite_rx=1`,
      ...nulls.map((name) => `${name},no-rx=1`),
      `net_bonding0,${args},${nulls.map((name) => `slave=${name}`).join()}`,
    ],
    app: [`--portlist=0,${members + 1}`],
  };
};

/** `ports` are the bonds. Their members count the same packets again. */
const row = (name: string, launch: () => Launch, ports: number[], target?: string): Case => ({
  name: `bond, ${name}`,
  target,
  measure: () => race({ launch, engine: "io", ports }),
});

async function collections(): Promise<Figure> {
  let total = 0;
  for (const args of ["mode=0", "mode=1", "mode=2,xmit_policy=l34", "mode=3", "mode=5", "mode=6"]) {
    const testpmd = await Testpmd.start({ ...overNulls(args)(), node: COLLECTION_FLAGS });
    // After txonly, a null port's buffers hold UDP frames.
    for (const engine of ["txonly", "io"]) total += await collectionsDuring(testpmd, [`set fwd ${engine}`]);
    await testpmd.quit();
  }
  return { unit: "", ours: total };
}

async function lost(args: string, fault: string): Promise<Figure> {
  const sample = async (side: string) => (await framesAcrossFault({ args, fault, dpdk: side === "dpdk" })).lost;
  return { ...(await alternate("", sample, ROUNDS)), ratio: undefined };
}

export const bondingCases: Case[] = [
  row("active-backup", overNulls("mode=1"), [4, 5], "2.0x"),
  row("balance l2", overNulls("mode=2"), [4, 5], "2.0x"),
  row("balance l34", overNulls("mode=2,xmit_policy=l34"), [4, 5], "2.0x"),
  row("round-robin", overNulls("mode=0"), [4, 5]),
  row("broadcast", overNulls("mode=3"), [4, 5]),
  row("TLB", overNulls("mode=5"), [4, 5]),
  row("balance l34, looped capture", fromCapture("mode=2,xmit_policy=l34", 2), [3]),
  row("balance l34 over 3, looped capture", fromCapture("mode=2,xmit_policy=l34", 3), [4]),
  { name: "bond, garbage collections", target: "0", measure: collections },
  ...Object.entries({ unplug: "ip link del left0", "link loss": "ip link set left1 down" }).map(([name, fault]) => ({
    name: `bond, lost of 3,000 frames by ${name}`,
    target: "at most 5",
    skip: NO_NETWORK,
    measure: () => lost("mode=1", fault),
  })),
];
