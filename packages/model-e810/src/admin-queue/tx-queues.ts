import { Register } from "@burstline/ice-registers";
import { QUEUES } from "../limits.ts";
import { PfTxQueue, parseTxContext } from "../queues/tx-queue.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const ADD_HEADER = 8;
const Entry = { NUMBER: 0, TEID: 4, CONTEXT: 8, SETTINGS: 32, SIZE: 48 } as const;
const DISABLE_HEADER = 6;
const Move = { TYPE: 0x3, WITHIN_CLASS: 1, HEADER: 8, ENTRY: 8, TEID: 4 } as const;

export const add: Handler = ({ params, buffer }, device) => {
  const { scheduler, txQueues } = device.function;
  for (let groups = params[0], at = 0; groups > 0; groups--) {
    const header = part(buffer, at, ADD_HEADER);
    const parent = scheduler.node(header.readUInt32LE(0));
    at += ADD_HEADER;
    for (let queues = header[4]; queues > 0; queues--, at += Entry.SIZE) {
      const entry = part(buffer, at, Entry.SIZE);
      const number = entry.readUInt16LE(Entry.NUMBER);
      demand(number < QUEUES, "EINVAL", `the function has no queue ${number}`);
      demand(!txQueues.some((queue) => queue.number === number), "EEXIST", `queue ${number} is running`);
      const owner = device.ownerOf("tx", number);
      const context = parseTxContext(entry.subarray(Entry.CONTEXT, Entry.SETTINGS), owner.dma, device.function.switch);
      demand(
        context.trafficClass === parent.trafficClass,
        "EINVAL",
        "the queue's congestion domain is another class's",
      );
      const node = scheduler.addLeaf(parent, entry.subarray(Entry.SETTINGS));
      device.bar.clear(Register.QTX_COMM_DBELL(number));
      device.bar.clear(Register.QTX_COMM_HEAD(number));
      txQueues.push(new PfTxQueue(owner, number, context, node));
      entry.writeUInt32LE(node.teid, Entry.TEID);
    }
  }
};

export const disable: Handler = ({ params, buffer }, { function: state }) => {
  for (let groups = params[1], at = 0; groups > 0; groups--) {
    const header = part(buffer, at, DISABLE_HEADER);
    const numbers = part(buffer, at + DISABLE_HEADER, 2 * header[4]);
    for (let offset = 0; offset < numbers.length; offset += 2) {
      const number = numbers.readUInt16LE(offset);
      const queue = state.txQueues.find((each) => each.number === number);
      demand(queue, "ENOENT", `queue ${number} is not running`);
      demand(queue.node.parent?.teid === header.readUInt32LE(0), "EINVAL", `queue ${number} has another parent`);
      state.scheduler.remove(queue.node);
      state.txQueues = state.txQueues.filter((each) => each !== queue);
    }
    // Each group is padded to whole words.
    at += (DISABLE_HEADER + numbers.length + 3) & ~3;
  }
};

/**
 * Gives running queues another parent, and answers with how many have moved. It goes by their nodes: DPDK 22.11 gives
 * queue numbers that are one too low, and works on a card.
 */
export const move: Handler = ({ params, buffer }, { function: { scheduler, txQueues } }) => {
  demand((params[0] & Move.TYPE) === Move.WITHIN_CLASS, "ENOSYS", "a change of traffic class is not modelled");
  const [from, to] = [0, 4].map((at) => scheduler.node(part(buffer, at, 4).readUInt32LE(0)));
  const count = params[1];
  for (params[1] = 0; params[1] < count; params[1]++) {
    const entry = part(buffer, Move.HEADER + params[1] * Move.ENTRY, Move.ENTRY);
    const teid = entry.readUInt32LE(Move.TEID);
    const queue = txQueues.find(({ node }) => node.teid === teid);
    demand(queue, "ENOENT", `node ${teid} is not a running queue`);
    demand(queue.node.parent === from, "EINVAL", `queue ${queue.number} has another parent`);
    scheduler.move(queue.node, to);
  }
};
