import {
  GET_ASSERTS,
  REBOOT,
  SET_ID_LED,
  SET_LINK,
  SET_NIC_GLOBAL,
  SET_TUNNEL_ENCAP_UDP_PORTS,
  WORKAROUND,
} from "@burstline/ef10-registers";
import { Refusal } from "@burstline/model-kit";
import type { Device } from "../device.ts";
import { log } from "../log.ts";
import { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { BOARD_COMMANDS } from "./board.ts";
import { CONTROLLER_COMMANDS } from "./controller.ts";
import { EVENT_COMMANDS } from "./events.ts";
import { MAC_COMMANDS } from "./mac.ts";
import { PHY_COMMANDS } from "./phy.ts";
import { QUEUE_COMMANDS } from "./queues.ts";
import { RESOURCE_COMMANDS } from "./resources.ts";
import { STEERING_COMMANDS } from "./steering.ts";

const COMMANDS = new Map(
  [
    ...BOARD_COMMANDS,
    ...CONTROLLER_COMMANDS,
    ...EVENT_COMMANDS,
    ...MAC_COMMANDS,
    ...PHY_COMMANDS,
    ...QUEUE_COMMANDS,
    ...RESOURCE_COMMANDS,
    ...STEERING_COMMANDS,
  ].map((each) => [each.code, each]),
);

/** Those whose `PRIVILEGE_CTG` is ADMIN or LINK. */
const PRIVILEGED: ReadonlySet<number> = new Set(
  [GET_ASSERTS, REBOOT, SET_ID_LED, SET_LINK, SET_NIC_GLOBAL, SET_TUNNEL_ENCAP_UDP_PORTS, WORKAROUND].map(
    ({ code }) => code,
  ),
);

export function runCommand(device: Device, code: number, request: Message): Message {
  const command = COMMANDS.get(code);
  try {
    demand(command, "ENOSYS", "there is no such command");
    demand(device.privileged || !PRIVILEGED.has(code), "EPERM", "the function lacks the privilege");
    demand(request.length >= command.minLength, "EINVAL", `it has ${request.length} of ${command.minLength} bytes`);
    return command.run(device, request) ?? new Message(0);
  } catch (error) {
    if (error instanceof Refusal)
      log.debug(`${command?.name ?? `0x${code.toString(16)}`} is refused: ${error.message}`);
    throw error;
  }
}
