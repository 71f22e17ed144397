// What the board is, and where the function stands on it. Nothing here changes.
import {
  GET_BOARD_CFG,
  GET_CLIENT_MAC_ADDRESSES,
  GET_CLOCK,
  GET_FUNCTION_INFO,
  GET_MAC_ADDRESSES,
  GET_PF_COUNT,
  GET_PORT_ASSIGNMENT,
  GET_PORT_MODES,
  GET_RXDP_CONFIG,
  GET_VECTOR_CFG,
  PRIVILEGE_MASK,
} from "@burstline/ef10-registers";
import type { Device } from "../device.ts";
import { VECTORS } from "../events/event-queues.ts";
import { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { type Command, command } from "./command.ts";

/** Two cages of one lane each. */
const PORT_MODE = 2;
const CLOCK_MHZ = 800;
/** All groups up to GRP_UNRESTRICTED_VLAN. */
const PRIVILEGES = 2 * PRIVILEGE_MASK.values.GRP_UNRESTRICTED_VLAN - 1;

function getBoard({ board, port }: Device): Message {
  const { sizes, response: fields } = GET_BOARD_CFG;
  const response = Message.of(sizes.OUT, fields, { MAC_COUNT_PORT0: 1, MAC_STRIDE_PORT0: 1 });
  response.bytes(fields.BOARD_NAME).write(board.title.split(" ").at(-1) ?? "");
  response.bytes(fields.MAC_ADDR_BASE_PORT0).set(port.permanentAddress);
  return response;
}

function getAddresses({ port }: Device): Message {
  const { sizes, response: fields } = GET_MAC_ADDRESSES;
  const response = Message.of(sizes.OUT, fields, { MAC_COUNT: 1, MAC_STRIDE: 1 });
  response.bytes(fields.MAC_ADDR_BASE).set(port.permanentAddress);
  return response;
}

/** Only later cards have it. The vendor's driver takes a locally administered address from no other command. */
function getClientAddresses({ port }: Device, request: Message): Message {
  const { request: fields, values } = GET_CLIENT_MAC_ADDRESSES;
  demand(port.permanentAddress[0] & 2, "ENOSYS", "a card with a vendor's address does not need it");
  demand(request.get(fields.CLIENT_HANDLE) === values.CLIENT_HANDLE_SELF, "ENOENT", "there is no such client");
  return new Message(Buffer.from(port.permanentAddress));
}

function getPrivileges({ privileged }: Device, request: Message): Message {
  const { request: fields, values } = PRIVILEGE_MASK;
  const own = request.get(fields.FUNCTION_PF) === 0 && request.get(fields.FUNCTION_VF) === values.VF_NULL;
  demand(own, "ENOENT", "there is no such function");
  demand(request.get(fields.NEW_MASK) < values.DO_CHANGE, "ENOTSUP", "the model's privileges are fixed");
  const lacking = privileged ? 0 : values.GRP_ADMIN | values.GRP_LINK;
  return Message.of(PRIVILEGE_MASK.sizes.OUT, PRIVILEGE_MASK.response, { OLD_MASK: PRIVILEGES & ~lacking });
}

export const BOARD_COMMANDS: readonly Command[] = [
  command(GET_BOARD_CFG, getBoard),
  command(GET_MAC_ADDRESSES, getAddresses),
  command(GET_CLIENT_MAC_ADDRESSES, getClientAddresses),
  command(PRIVILEGE_MASK, getPrivileges),
  command(GET_PORT_ASSIGNMENT, () => new Message(GET_PORT_ASSIGNMENT.sizes.OUT)),
  command(GET_PF_COUNT, () => Message.of(GET_PF_COUNT.sizes.OUT, GET_PF_COUNT.response, { PF_COUNT: 1 })),
  command(GET_FUNCTION_INFO, () =>
    Message.of(GET_FUNCTION_INFO.sizes.OUT, GET_FUNCTION_INFO.response, { VF: PRIVILEGE_MASK.values.VF_NULL }),
  ),
  command(GET_PORT_MODES, () =>
    Message.of(GET_PORT_MODES.sizes.OUT, GET_PORT_MODES.response, {
      MODES: 1 << PORT_MODE,
      DEFAULT_MODE: PORT_MODE,
      CURRENT_MODE: PORT_MODE,
    }),
  ),
  command(GET_CLOCK, () =>
    Message.of(GET_CLOCK.sizes.OUT, GET_CLOCK.response, { SYS_FREQ: CLOCK_MHZ, DPCPU_FREQ: CLOCK_MHZ }),
  ),
  command(GET_VECTOR_CFG, () =>
    Message.of(GET_VECTOR_CFG.sizes.OUT, GET_VECTOR_CFG.response, { VECS_PER_PF: VECTORS }),
  ),
  command(GET_RXDP_CONFIG, ({ board }) => {
    demand(board.family !== "huntington", "ENOSYS", "an SFN7xxx always pads what it receives to 64 bytes");
    return new Message(GET_RXDP_CONFIG.sizes.OUT);
  }),
];
