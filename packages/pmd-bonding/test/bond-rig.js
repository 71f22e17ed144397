import { parseLogRule } from "@burstline/config";
import { Burst, mbuf, setLogLevel } from "@burstline/core";
import { hexBytes, ipFrame } from "@burstline/harness";
import { pool, Rig } from "@burstline/harness/slots";
import { bondingDriver, bondOf } from "@burstline/pmd-bonding";
import { expect, onTestFinished } from "vitest";

setLogLevel(parseLogRule("error"));

export const burst = new Burst(512);

export const flows = (count, more = {}) =>
  Array.from({ length: count }, (_, index) => ipFrame({ sourcePort: 1000 + index, ...more }));

export const from = (mac, frame) => Buffer.concat([frame.subarray(0, 6), hexBytes(mac), frame.subarray(12)]);

export function emptied(full = burst) {
  const frames = Array.from({ length: full.count }, (_, index) => Buffer.from(mbuf.toBytes(full.at(index))));
  full.free();
  return frames;
}

/** A started bond of pluggable devices, whose addresses are 02:00:00:00:01:0N. */
export async function bondOver(count, args) {
  const rig = new Rig(count);
  rig.ports.drivers.add(bondingDriver);
  onTestFinished(async () => {
    burst.free();
    await rig.close();
    expect(pool.inUse).toBe(0);
  });
  const { slots, ports } = rig;
  const members = [];
  for (const { index } of slots) members.push(await ports.attach(`net_slot${index}`));
  const port = await ports.attach(`net_bonding0,${args},${members.map(({ name }) => `member=${name}`).join()}`);
  await port.configure({ pool });
  await port.start();

  const taken = () =>
    slots.map(({ outbound }) => {
      outbound.dequeueBurst(burst);
      return emptied();
    });
  return {
    slots,
    ports,
    members,
    port,
    bond: bondOf(port),
    taken,
    /** What each member has sent. Packets that the bond has left are in `left`. */
    async send(frames, queue) {
      for (const frame of frames) burst.push(typeof frame === "number" ? frame : pool.fromBytes(frame));
      const status = (queue ?? (await port.openTx())).transmit(burst);
      const left = emptied();
      return Object.defineProperties(taken(), { status: { value: status }, left: { value: left } });
    },
    deliver(index, ...frames) {
      for (const frame of frames) burst.push(pool.fromBytes(frame));
      slots[index].inbound.enqueueBurst(burst);
    },
    async receive(queue) {
      (queue ?? (await port.openRx())).receive(burst);
      return emptied();
    },
    /** Leaves room for only so many packets in a member's queue. */
    clog(index, room) {
      pool.allocateBulk(burst, 512 - room, 1);
      slots[index].outbound.enqueueBurst(burst);
    },
  };
}
