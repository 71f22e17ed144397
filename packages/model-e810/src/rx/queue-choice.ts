import type { Device } from "../device.ts";
import { type Frame, NO_FLOW_ID } from "../frame/frame.ts";
import { firstQueueOf, goesToQueue, NO_ACTION, queueCountOf } from "../frame/switch-action.ts";
import { countVsiDrop } from "../statistics.ts";
import type { Vsi } from "../switch/vsi.ts";

export const DROPPED = -1;

/** Charges a frame that a switch rule drops to those of the function's VSIs that would have had it. */
export function countSwitchDrop(frame: Frame, { bar, function: { switch: rules } }: Device): void {
  const { action } = frame;
  frame.action = NO_ACTION;
  for (let index = 0; index < rules.vsis.length; index++)
    if (rules.accepts(rules.vsis[index], frame)) countVsiDrop(bar, rules.vsis[index].number, frame);
  frame.action = action;
}

/**
 * The function's queue for a hashed frame. The flow director has the last word, the switch the next, and then RSS
 * among the queues of the frame's traffic class.
 */
export function chooseQueue(frame: Frame, vsi: Vsi, trafficClass: number, device: Device): number {
  const { function: state } = device;
  const { action, hash } = frame;
  const filter = state.flows.filterFor(frame, vsi, device);
  frame.flowId = NO_FLOW_ID;
  if (filter !== undefined) {
    filter.note(frame, device.bar);
    if (filter.drops) {
      countVsiDrop(device.bar, vsi.number, frame);
      return DROPPED;
    }
    if (filter.steers) return vsi.queues[(filter.firstQueue + (hash & (filter.queueCount - 1))) % vsi.queues.length];
  }
  if (goesToQueue(action) && vsi.queues.includes(firstQueueOf(action)))
    return firstQueueOf(action) + (hash & (queueCountOf(action) - 1));
  const table = vsi.usesFunctionTable ? state.rssTable : vsi.rssTable;
  const queues = vsi.classQueues[trafficClass];
  return queues[(frame.hashed ? table[hash & (table.length - 1)] : 0) & (queues.length - 1)];
}
