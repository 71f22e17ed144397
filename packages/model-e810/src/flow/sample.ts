import { arena } from "@burstline/core";
import { MIN_WIRE_FRAME } from "@burstline/model-kit";
import { Frame } from "../frame/frame.ts";
import type { Pipeline } from "../package/pipeline.ts";
import { parseEthernet, parsePayload } from "../parser/parser.ts";

/** A driver gives a rule's values as a packet, which the card parses like any other. It is good only during `use`. */
export function withSample<T>(bytes: Uint8Array, pipeline: Pipeline, use: (sample: Frame) => T): T {
  const length = Math.max(bytes.length, MIN_WIRE_FRAME);
  const sample = new Frame(arena.allocate(length, { purpose: "a modelled card's sample packet" }));
  try {
    arena.u8.fill(0, sample.data, sample.data + length).set(bytes, sample.data);
    sample.length = length;
    sample.doubleVlan = pipeline.vlanMode.double;
    parseEthernet(sample);
    parsePayload(sample, pipeline);
    return use(sample);
  } finally {
    arena.free(sample.data);
  }
}
