// What the function must be given before it can have queues.
import {
  ALLOC_VIS,
  ENTITY_RESET,
  EvbPort,
  FREE_VIS,
  VADAPTOR_ALLOC,
  VADAPTOR_FREE,
  VADAPTOR_SET_MAC,
} from "@burstline/ef10-registers";
import { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { type Command, command } from "./command.ts";

export const RESOURCE_COMMANDS: readonly Command[] = [
  command(ALLOC_VIS, ({ vis }, request) => {
    vis.allocate(request.get(ALLOC_VIS.request.MIN_VI_COUNT), request.get(ALLOC_VIS.request.MAX_VI_COUNT));
    return Message.of(ALLOC_VIS.sizes.EXT_OUT, ALLOC_VIS.response, { VI_COUNT: vis.count });
  }),
  command(FREE_VIS, (device) => {
    demand(device.vis.count > 0, "EALREADY", "no VIs are allocated");
    device.freeVis();
  }),
  command(VADAPTOR_ALLOC, (device, request) => {
    const port = request.get(VADAPTOR_ALLOC.request.UPSTREAM_PORT_ID);
    demand(port === EvbPort.ASSIGNED, "NO_EVB_PORT", `the function has no port 0x${port.toString(16)}`);
    demand(!device.hasVadaptor, "EEXIST", "the port has a v-adaptor already");
    device.hasVadaptor = true;
  }),
  command(VADAPTOR_FREE, (device, request) => {
    device.demandVadaptor(request.get(VADAPTOR_FREE.request.UPSTREAM_PORT_ID));
    device.hasVadaptor = false;
  }),
  command(VADAPTOR_SET_MAC, (device, request) => {
    device.demandVadaptor(request.get(VADAPTOR_SET_MAC.request.UPSTREAM_PORT_ID));
    const address = request.bytes(VADAPTOR_SET_MAC.request.MACADDR);
    demand((address[0] & 1) === 0, "EINVAL", "the address is a multicast one");
    address.copy(device.port.address);
  }),
  command(ENTITY_RESET, (device, request) => {
    if (request.get(ENTITY_RESET.request.FUNCTION_RESOURCE_RESET)) device.freeResources();
  }),
];
