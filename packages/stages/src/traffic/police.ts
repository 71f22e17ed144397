import { Color } from "@burstline/core";
import { ColorMarker, MAX_METER_BURST, MAX_METER_RATE } from "@burstline/core/internal";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { between, checked, edges, integer, refuse } from "../options.ts";
import { chargeBySegment } from "./metering.ts";

const DEFAULT_BURST_SECONDS = 0.01;
/** An Ethernet header and two tags. */
const FRAME_OVERHEAD = 22;

interface PoliceArgs {
  readonly countsBytes: boolean;
  /** Bytes or packets, as is `burst`. */
  readonly rate: number;
  readonly burst: number | undefined;
}

export const policeStage = defineStage({
  name: "police",
  acceptsOffloads: true,
  args: objectArgs<PoliceArgs>(),
  outputs: "any",
  drops: ["exceeded"],
  create(context) {
    const { args, outputs, ingress, drops, clock, keep } = context;
    const { countsBytes, rate, burst: given } = args;
    const { exceeded } = outputs;
    const onePacket = countsBytes ? (ingress?.mtu ?? 1500) + FRAME_OVERHEAD : 1;
    const depth = given ?? Math.max(onePacket, Math.ceil(rate * DEFAULT_BURST_SECONDS));
    // A reload must not fill the bucket.
    const bucket = keep(`bucket ${countsBytes} ${rate} ${depth}`, () => ColorMarker.bucket(rate, depth));
    const costOf = chargeBySegment(context, bucket, !countsBytes);
    return (burst) => {
      bucket.refill(clock.now());
      for (let i = 0; i < burst.count; i++) {
        if (bucket.mark(costOf(burst.at(i))) === Color.GREEN) continue;
        if (exceeded === undefined) burst.drop(i, drops.exceeded);
        else burst.send(i, exceeded);
      }
    };
  },
});

interface PoliceOptions {
  /** Of the frames' own bytes, without preamble, gap or FCS. Give this or `packetsPerSecond`. */
  readonly bitsPerSecond?: number;
  readonly packetsPerSecond?: number;
  /** The bytes, or packets, that may pass at once. The default is 10 ms of the rate, and at least one full frame. */
  readonly burst?: number;
  readonly to: string;
  /** For what is over the rate. Without it, that is dropped. */
  readonly exceeded?: string;
}

/** Limits a rate with a token bucket. Each stream has a bucket of its own. */
export function police(options: PoliceOptions): StageNode {
  return checked("police", options, ["bitsPerSecond", "packetsPerSecond", "burst", "to", "exceeded"], () => {
    const { bitsPerSecond, packetsPerSecond, burst, to, exceeded } = options;
    const countsBytes = bitsPerSecond !== undefined;
    if (countsBytes === (packetsPerSecond !== undefined)) refuse("give either bitsPerSecond or packetsPerSecond");
    const rate = countsBytes
      ? between("bitsPerSecond", bitsPerSecond, 0, MAX_METER_RATE) / 8
      : between("packetsPerSecond", packetsPerSecond, 0, MAX_METER_RATE);
    const args = {
      countsBytes,
      rate,
      burst: burst === undefined ? burst : integer("burst", burst, 1, MAX_METER_BURST),
    };
    return { stage: policeStage, args, to: edges(to, { exceeded }) };
  });
}
