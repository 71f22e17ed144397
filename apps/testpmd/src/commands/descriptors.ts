import { BurstlineError, uint } from "@burstline/config";
import { arena } from "@burstline/core";
import type { DescriptorRingState, Direction, Port } from "@burstline/ethdev";
import { type Command, section, value } from "../shell/grammar.ts";
import { choice, port, queueId, queueKind } from "../shell/tokens.ts";

const command = section("display");

const descriptorId = value("desc_id", uint({ max: 65535 }));
const descriptorKind = choice<Direction>({ rxd: "rx", txd: "tx" });

/** `complaint` is DPDK's, which is the same whatever the cause. The cause follows on a line of its own. */
function ringOf(one: Port, direction: Direction, queue: number, index: number, complaint: string): DescriptorRingState {
  const { id, inspection, setup } = one;
  const ring = inspection.descriptorRing?.(direction, queue);
  if (ring && index < ring.count) return ring;
  if (!inspection.descriptorRing)
    throw new BurstlineError("ENOTSUP", `${complaint}\n  Reading descriptors is not supported by this port`);
  const absence = setup?.[direction][queue] ? "is not started" : `has no ${direction} queue ${queue}`;
  const cause = ring ? `The queue has ${ring.count} descriptors` : `Port ${id} ${absence}`;
  throw new BurstlineError("EINVAL", `${complaint}\n  ${cause}`);
}

/** `offset` counts from the next descriptor that the driver will use. */
function statusOf(direction: Direction, { count, used, withheld = 0 }: DescriptorRingState, offset: number): string {
  if (direction === "tx") return offset < count - used ? "DONE" : "FULL";
  if (offset < used) return "DONE";
  return offset < count - withheld ? "AVAILABLE" : "UNAVAILABLE";
}

function showWords({ direction, words }: { direction: Direction; words: readonly number[] }): string {
  const digits = words.map((word) => `0x${(word >>> 0).toString(16).toUpperCase().padStart(8, "0")}`);
  const pairs = digits.flatMap((word, index) => (index % 2 ? `${digits[index - 1]} - ${word}` : []));
  return `    ${pairs.join(direction === "rx" ? "\n    " : " / ")}`;
}

export const descriptorCommands: Command[] = [
  command(
    ["show port", port, queueKind, queueId, "desc", descriptorId, "status"],
    "Whether the card has finished with a descriptor, counted from the next one that the driver will use",
    (_, one, direction, queue, offset) => {
      const ring = ringOf(one, direction, queue, offset, `Invalid input: queue id = ${queue}, desc id = ${offset}`);
      return { status: statusOf(direction, ring, offset) };
    },
    ({ status }) => `Desc status = ${status}`,
  ),
  command(
    ["show port", port, queueKind, queueId, "desc used count"],
    "How many descriptors wait for the driver to receive them, or for the card to send them",
    (_, one, direction, queue) => ({
      direction,
      queue,
      used: ringOf(one, direction, queue, 0, `Invalid queueid = ${queue}`).used,
    }),
    // Only DPDK's newer releases count a transmit queue's.
    ({ direction, queue, used }) =>
      direction === "rx" ? `Used desc count = ${used}` : `TxQ ${queue} used desc count = ${used}`,
  ),
  command(
    ["read", descriptorKind, port, queueId, descriptorId],
    "The words of a descriptor",
    (_, direction, one, queue, index) => {
      const complaint = `Invalid ${direction.toUpperCase()} descriptor ${index}`;
      const { address, stride } = ringOf(one, direction, queue, index, complaint);
      const first = (address + index * stride) >> 2;
      return { direction, words: [...new Uint32Array(arena.i32.subarray(first, first + stride / 4))] };
    },
    showWords,
  ),
];
