// The controller and its firmware.
import {
  DRV_ATTACH,
  GET_ASSERTS,
  GET_BOOT_STATUS,
  GET_CAPABILITIES,
  GET_NIC_GLOBAL,
  GET_VERSION,
  GET_WORKAROUNDS,
  REBOOT,
  SET_NIC_GLOBAL,
  WORKAROUND,
} from "@burstline/ef10-registers";
import type { Family } from "../boards.ts";
import type { Device } from "../device.ts";
import { MAX_MARK, TSO_CONTEXTS, VARIANTS } from "../firmware.ts";
import { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { type Command, command } from "./command.ts";

const PROTOCOL_VERSION = 2;
const ATTACHED = 1 << DRV_ATTACH.request.ATTACH[0];
const KNOWS_SUBVARIANTS = 1 << DRV_ATTACH.request.SUBVARIANT_AWARE[0];

const { WORKAROUND_BUG26807: CHAINED_MULTICAST, WORKAROUND_BUG61265: TIMERS_BY_COMMAND } = WORKAROUND.values;
const WORKAROUNDS: Readonly<Record<Family, readonly number[]>> = {
  huntington: [CHAINED_MULTICAST],
  medford: [CHAINED_MULTICAST, TIMERS_BY_COMMAND],
  medford2: [CHAINED_MULTICAST],
};

const maskOf = (bits: Iterable<number>): number => [...bits].reduce((mask, bit) => mask | (1 << bit), 0);

function getVersion({ firmware }: Device): Message {
  const response = Message.of(GET_VERSION.sizes.OUT, GET_VERSION.response, { PCOL: PROTOCOL_VERSION });
  response.bytes(GET_VERSION.response.VERSION).set(new Uint8Array(Uint16Array.from(firmware.version).buffer));
  return response;
}

function getCapabilities({ board, firmware }: Device): Message {
  const { sizes, response: fields, values } = GET_CAPABILITIES;
  const { rxCpu, txCpu, type } = VARIANTS[firmware.variant];
  const response = Message.of(sizes.V5_OUT, fields, {
    RX_DPCPU_FW_ID: rxCpu,
    TX_DPCPU_FW_ID: txCpu,
    RXPD_FW_VERSION_TYPE: type,
    TXPD_FW_VERSION_TYPE: type,
    TX_TSO_V2_N_CONTEXTS: firmware.has("TX_TSO_V2") ? TSO_CONTEXTS : 0,
    NUM_VIS_PER_PORT: board.vis,
    VI_WINDOW_MODE: board.viWindow === 8192 ? values.VI_WINDOW_MODE_8K : values.VI_WINDOW_MODE_16K,
    MAC_STATS_NUM_STATS: board.statistics,
    FILTER_ACTION_MARK_MAX: firmware.has("FILTER_ACTION_MARK") ? MAX_MARK : 0,
  });
  for (const capability of firmware.capabilities) response.set(fields[capability], true);
  response.bytes(fields.PFS_TO_PORTS_ASSIGNMENT).fill(values.PF_NOT_PRESENT, 1);
  return board.family === "medford2" ? response : new Message(response.buffer.subarray(0, sizes.V2_OUT));
}

function attach(device: Device, request: Message): Message {
  const { request: fields, values } = DRV_ATTACH;
  const response = Message.of(DRV_ATTACH.sizes.EXT_OUT, DRV_ATTACH.response, {
    OLD_STATE: device.driverState,
    FUNC_FLAGS: device.privileged ? maskOf([values.FLAG_PRIMARY, values.FLAG_LINKCTRL, values.FLAG_TRUSTED]) : 0,
  });
  if (!request.get(fields.UPDATE)) return response;
  const id = request.get(fields.FIRMWARE_ID);
  demand(id <= values.FW_L3XUDP || id === values.FW_DONT_CARE, "EINVAL", `there is no firmware variant ${id}`);
  demand(device.privileged || id === values.FW_DONT_CARE, "EPERM", "the function may not choose the firmware");
  device.driverState = request.get(fields.NEW_STATE);
  // The datapath cannot be loaded anew under queues.
  if (device.driverState & ATTACHED && device.vis.count === 0) device.firmware.prefer(id);
  return response;
}

function demandSubvariants({ firmware }: Device, key: number): void {
  demand(firmware.has("FW_SUBVARIANT_NO_TX_CSUM"), "ENOSYS", `the ${firmware.variant} firmware has no subvariants`);
  demand(key === SET_NIC_GLOBAL.values.FIRMWARE_SUBVARIANT, "EINVAL", `there is no setting ${key}`);
}

function setSubvariant(device: Device, request: Message): void {
  const { request: fields, values } = SET_NIC_GLOBAL;
  demandSubvariants(device, request.get(fields.KEY));
  const subvariant = request.get(fields.VALUE);
  const unaware = (device.driverState & (ATTACHED | KNOWS_SUBVARIANTS)) === ATTACHED;
  demand(subvariant <= values.FW_SUBVARIANT_NO_TX_CSUM, "EINVAL", `there is no subvariant ${subvariant}`);
  demand(!unaware, "EPERM", "the driver did not tell DRV_ATTACH that it knows of subvariants");
  demand(device.vis.count === 0, "VIS_PRESENT", "the subvariant changes only while no VIs are allocated");
  device.firmware.noTxChecksums = subvariant === values.FW_SUBVARIANT_NO_TX_CSUM;
}

function setWorkaround({ board, workarounds }: Device, request: Message): Message {
  const type = request.get(WORKAROUND.request.TYPE);
  demand(WORKAROUNDS[board.family].includes(type), "ENOTSUP", `the card does not need workaround ${type}`);
  if (request.get(WORKAROUND.request.ENABLED)) workarounds.add(type);
  else workarounds.delete(type);
  return new Message(type === CHAINED_MULTICAST ? WORKAROUND.sizes.EXT_OUT : 0);
}

export const CONTROLLER_COMMANDS: readonly Command[] = [
  command(GET_VERSION, getVersion),
  command(GET_CAPABILITIES, getCapabilities),
  command(DRV_ATTACH, attach),
  command(SET_NIC_GLOBAL, setSubvariant),
  command(WORKAROUND, setWorkaround),
  command(GET_NIC_GLOBAL, (device, request) => {
    demandSubvariants(device, request.get(GET_NIC_GLOBAL.request.KEY));
    return Message.of(GET_NIC_GLOBAL.sizes.OUT, GET_NIC_GLOBAL.response, { VALUE: device.firmware.noTxChecksums });
  }),
  command(GET_WORKAROUNDS, ({ board, workarounds }) =>
    Message.of(GET_WORKAROUNDS.sizes.OUT, GET_WORKAROUNDS.response, {
      IMPLEMENTED: maskOf(WORKAROUNDS[board.family]),
      ENABLED: maskOf(workarounds),
    }),
  ),
  command(GET_BOOT_STATUS, () =>
    Message.of(GET_BOOT_STATUS.sizes.OUT, GET_BOOT_STATUS.response, { FLAGS_PRIMARY: true }),
  ),
  command(GET_ASSERTS, () =>
    Message.of(GET_ASSERTS.sizes.OUT, GET_ASSERTS.response, {
      GLOBAL_FLAGS: GET_ASSERTS.values.GET_ASSERTS_FLAGS_NO_FAILS,
    }),
  ),
  // With the flag it reboots only a controller that has failed an assertion, as this one never does.
  command(REBOOT, (device, request) => {
    if ((request.get(REBOOT.request.FLAGS) & REBOOT.values.REBOOT_FLAGS_AFTER_ASSERTION) === 0) device.reboot();
  }),
];
