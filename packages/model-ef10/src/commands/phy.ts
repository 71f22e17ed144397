import {
  GET_LINK,
  GET_LOOPBACK_MODES,
  GET_PHY_CFG,
  GET_PHY_STATE,
  SET_ID_LED,
  SET_LINK,
} from "@burstline/ef10-registers";
import { Fec } from "@burstline/model-kit";
import type { Device } from "../device.ts";
import { abilitiesOf, FEC_REQUESTS, FLOW_CONTROL } from "../link/abilities.ts";
import { LINK_UP_FLAGS } from "../link/announcement.ts";
import { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { type Command, command } from "./command.ts";

const { values: modes } = GET_LOOPBACK_MODES;
/** Those that turn frames back towards the host. In the model they differ only in name. */
const LOOPBACKS: readonly number[] = [
  modes.LOOPBACK_NONE,
  modes.LOOPBACK_DATA,
  modes.LOOPBACK_XGMII,
  modes.LOOPBACK_PCS,
  modes.LOOPBACK_PMAPMD,
];
const FEC_CODES: Readonly<Record<number, number>> = {
  [Fec.NONE]: GET_LINK.values.FEC_NONE,
  [Fec.BASE_R]: GET_LINK.values.FEC_BASER,
  [Fec.RS]: GET_LINK.values.FEC_RS,
};

function getPhy({ board }: Device): Message {
  const { sizes, response: fields, values } = GET_PHY_CFG;
  return Message.of(sizes.OUT, fields, {
    PRESENT: true,
    LOWPOWER: true,
    POWEROFF: true,
    TXDIS: true,
    SUPPORTED_CAP: abilitiesOf(board),
    MEDIA_TYPE: values.MEDIA_SFP_PLUS,
  });
}

function getLink({ board, port }: Device): Message {
  const { sizes, response: fields, values } = GET_LINK;
  const response = Message.of(sizes.OUT_V2, fields, {
    CAP: port.phy.abilities,
    LP_CAP: port.partnerAbilities,
    LINK_SPEED: port.speed,
    LOOPBACK_MODE: port.phy.loopbackMode,
    FLAGS: port.linkUp ? LINK_UP_FLAGS : 0,
    MODULE_UP_VALID: true,
    MODULE_UP: port.hasModule,
    FCNTL: FLOW_CONTROL[port.pause],
    MAC_FAULT: port.linkUp ? 0 : 1 << values.MAC_FAULT_XGMII_LOCAL_LBN,
    LD_CAP: abilitiesOf(board),
    FEC_TYPE: FEC_CODES[port.fec],
  });
  return board.family === "medford2" ? response : new Message(response.buffer.subarray(0, sizes.OUT));
}

function setLink({ board, port }: Device, request: Message): void {
  const { request: fields } = SET_LINK;
  const abilities = request.get(fields.CAP);
  const own = abilitiesOf(board);
  const foreign = abilities & ~(own | ((own << 1) & FEC_REQUESTS));
  demand(foreign === 0, "EINVAL", `the PHY lacks the abilities 0x${(foreign >>> 0).toString(16)}`);
  const loopbackMode = request.get(fields.LOOPBACK_MODE);
  demand(LOOPBACKS.includes(loopbackMode), "EINVAL", `the PHY lacks loopback mode ${loopbackMode}`);
  const loopbackSpeed = request.get(fields.LOOPBACK_SPEED) || board.speeds[0];
  demand(loopbackMode === 0 || board.speeds.includes(loopbackSpeed), "EINVAL", `the PHY lacks ${loopbackSpeed} Mb/s`);
  const off = [fields.LOWPOWER, fields.POWEROFF, fields.TXDIS, fields.LINKDOWN].some((flag) => request.get(flag));
  port.configure({ abilities, off, loopbackMode, loopbackSpeed });
}

function getLoopbacks({ board }: Device): Message {
  const { sizes, response: fields } = GET_LOOPBACK_MODES;
  const response = new Message(board.family === "medford2" ? sizes.OUT_V2 : sizes.OUT);
  const mask = LOOPBACKS.reduce((all, mode) => all | (1 << mode), 0);
  const names = ["SUGGESTED", ...board.speeds.map((speed) => `${speed / 1000}G`)] as (keyof typeof fields)[];
  for (const name of names) response.bytes(fields[name]).writeUInt32LE(mask);
  return response;
}

export const PHY_COMMANDS: readonly Command[] = [
  command(GET_PHY_CFG, getPhy),
  command(GET_LINK, getLink),
  command(SET_LINK, setLink),
  command(GET_LOOPBACK_MODES, getLoopbacks),
  command(GET_PHY_STATE, () =>
    Message.of(GET_PHY_STATE.sizes.OUT, GET_PHY_STATE.response, { STATE: GET_PHY_STATE.values.PHY_STATE_OK }),
  ),
  command(SET_ID_LED, (_, request) => {
    const state = request.get(SET_ID_LED.request.STATE);
    demand(state <= SET_ID_LED.values.LED_DEFAULT, "EINVAL", `the LED has no state ${state}`);
  }),
];
