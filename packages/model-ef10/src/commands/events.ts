import {
  DRIVER_EVENT,
  EntryValue,
  FINI_EVQ,
  INIT_EVQ,
  LOG_CTRL,
  SET_EVQ_TMR,
  ViRegister,
} from "@burstline/ef10-registers";
import type { Device } from "../device.ts";
import { VECTORS } from "../events/event-queues.ts";
import { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { PagedRing } from "../paged-ring.ts";
import { type Command, command } from "./command.ts";

const MAX_EVENTS = 32_768;
const { request: fields, values } = INIT_EVQ;

interface Tuning {
  readonly cutsThrough: boolean;
  readonly mergesRx: boolean;
  readonly mergesTx: boolean;
}

/** An event that cuts through does not wait for the next packet, so it cannot be merged. */
function tuningOf({ firmware }: Device, request: Message): Tuning {
  const type = firmware.has("INIT_EVQ_V2") ? request.get(fields.FLAG_TYPE) : values.FLAG_TYPE_MANUAL;
  demand(type <= values.FLAG_TYPE_AUTO, "EINVAL", `there is no type ${type} of event queue`);
  if (type === values.FLAG_TYPE_MANUAL) {
    const cutsThrough = request.get(fields.FLAG_CUT_THRU) === 1;
    const mergesRx = request.get(fields.FLAG_RX_MERGE) === 1 && !cutsThrough;
    return { cutsThrough, mergesRx, mergesTx: request.get(fields.FLAG_TX_MERGE) === 1 };
  }
  const quick =
    type === values.FLAG_TYPE_AUTO ? firmware.variant === "ultra-low-latency" : type === values.FLAG_TYPE_LOW_LATENCY;
  return { cutsThrough: quick, mergesRx: !quick, mergesTx: !quick };
}

function initQueue(device: Device, request: Message): Message {
  const { vis, events, firmware } = device;
  const instance = request.get(fields.INSTANCE);
  vis.demand(instance);
  const interrupts = request.get(fields.FLAG_INTERRUPTING) === 1;
  const target = request.get(fields.TARGET_EVQ);
  if (interrupts) demand(target < VECTORS, "EINVAL", `the function has no vector ${target}`);
  else vis.demand(target);
  const ring = new PagedRing(device.dma, request, fields.DMA_ADDR, request.get(fields.SIZE), MAX_EVENTS);
  const { cutsThrough, mergesRx, mergesTx } = tuningOf(device, request);
  const register = vis.register(instance, ViRegister.EVQ_RPTR);
  const queue = events.add({ instance, ring, register, interrupts, target, mergesRx, mergesTx });
  if (request.get(fields.FLAG_INT_ARMD)) queue.prime(0);
  queue.postDriver(EntryValue.DRV_START_UP_EV, instance);
  if (!firmware.has("INIT_EVQ_V2")) return new Message(INIT_EVQ.sizes.OUT);
  return Message.of(INIT_EVQ.sizes.V2_OUT, INIT_EVQ.response, {
    FLAG_CUT_THRU: cutsThrough,
    FLAG_RX_MERGE: mergesRx,
    FLAG_TX_MERGE: mergesTx,
  });
}

export const EVENT_COMMANDS: readonly Command[] = [
  command(INIT_EVQ, initQueue),
  command(FINI_EVQ, ({ events }, request) => events.remove(request.get(FINI_EVQ.request.INSTANCE))),
  command(DRIVER_EVENT, ({ events }, request) => {
    const event = request.bytes(DRIVER_EVENT.request.DATA);
    events.demand(request.get(DRIVER_EVENT.request.EVQ)).post(event.readInt32LE(0), event.readInt32LE(4));
  }),
  // The model holds no interrupt back, and its response says so.
  command(SET_EVQ_TMR, ({ events, firmware }, request) => {
    demand(firmware.has("EVQ_TIMER_CTRL"), "ENOSYS", "an SFN7xxx has a register for it");
    events.demand(request.get(SET_EVQ_TMR.request.INSTANCE));
    return new Message(SET_EVQ_TMR.sizes.OUT);
  }),
  command(LOG_CTRL, ({ events }, request) => {
    const wanted = request.get(LOG_CTRL.request.LOG_DEST) & LOG_CTRL.values.LOG_DEST_EVQ;
    events.listener = wanted ? request.get(LOG_CTRL.request.LOG_DEST_EVQ) : undefined;
  }),
];
