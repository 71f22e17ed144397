import { McdiEvent, McdiEventValue } from "@burstline/ef10-registers";
import type { EventQueues } from "../events/event-queues.ts";
import { Message } from "../mcdi/message.ts";
import { FLOW_CONTROL } from "./abilities.ts";
import type { Port } from "./port.ts";

const SPEED_CODES: Readonly<Record<number, number>> = {
  0: McdiEventValue.LINKCHANGE_SPEED_UNKNOWN,
  1000: McdiEventValue.LINKCHANGE_SPEED_1G,
  10000: McdiEventValue.LINKCHANGE_SPEED_10G,
  25000: McdiEventValue.LINKCHANGE_SPEED_25G,
};

/** The flags of GET_LINK and of the event: up, full duplex, and the link of the backplane and of the PHY. */
export const LINK_UP_FLAGS = 0b1111;

export function announceLink(port: Port, events: EventQueues): void {
  const event = Message.of(4, McdiEvent, {
    LINKCHANGE_LP_CAP: port.partnerAbilities,
    LINKCHANGE_SPEED: SPEED_CODES[port.speed],
    LINKCHANGE_FCNTL: FLOW_CONTROL[port.pause],
    LINKCHANGE_LINK_FLAGS: port.linkUp ? LINK_UP_FLAGS : 0,
  });
  events.notify(McdiEventValue.CODE_LINKCHANGE, event.get(McdiEvent.DATA));
}
