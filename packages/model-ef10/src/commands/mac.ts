import { EvbPort, type Field, MAC_STATS, SET_MAC } from "@burstline/ef10-registers";
import { MAX_PDU } from "../boards.ts";
import type { Device } from "../device.ts";
import { FLOW_CONTROL } from "../link/abilities.ts";
import { Message } from "../mcdi/message.ts";
import { demand } from "../mcdi/refusal.ts";
import { COUNTER_SIZE } from "../statistics.ts";
import { type Command, command } from "./command.ts";

const MIN_PDU = 60;
const FIXED_PERIOD_MILLISECONDS = 1000;

/** Undefined leaves it to the negotiation. */
function pauseFor(code: number): number | undefined {
  if (code === SET_MAC.values.FCNTL_AUTO) return undefined;
  const pause = Object.keys(FLOW_CONTROL).find((bits) => FLOW_CONTROL[Number(bits)] === code);
  demand(pause, "EINVAL", `the MAC lacks flow control ${code}`);
  return Number(pause);
}

/** The longer request says which of its settings count. The shorter one sets them all, and the address too. */
function setMac({ port, privileged }: Device, request: Message): Message {
  const { request: fields } = SET_MAC;
  const selective = request.has(fields.CONTROL);
  const sets = (flag: Field): boolean => !selective || request.get(flag) === 1;
  const setsPort = [fields.CFG_DRAIN, fields.CFG_REJECT, fields.CFG_FCNTL, fields.CFG_FCS].some(sets);
  demand(privileged || !setsPort, "EPERM", "the function may set only the MTU");
  // The vendor's driver sends zero until it knows its MTU.
  const pdu = (sets(fields.CFG_MTU) && request.get(fields.MTU)) || port.maxFrame;
  demand(pdu >= MIN_PDU && pdu <= MAX_PDU, "EINVAL", `an MTU of ${pdu} is not from ${MIN_PDU} to ${MAX_PDU}`);
  demand(!sets(fields.CFG_REJECT) || !request.get(fields.REJECT), "ENOTSUP", "only filters reject frames");
  demand(!sets(fields.CFG_FCS) || !request.get(fields.FLAG_INCLUDE_FCS), "ENOTSUP", "the CRC is always stripped");
  if (sets(fields.CFG_FCNTL)) port.forcePause(pauseFor(request.get(fields.FCNTL)));
  if (sets(fields.CFG_DRAIN)) port.draining = request.get(fields.DRAIN) !== 0;
  if (!selective) request.bytes(fields.ADDR).copy(port.address);
  port.maxFrame = pdu;
  return Message.of(selective ? SET_MAC.sizes.V2_OUT : 0, SET_MAC.response, selective ? { MTU: pdu } : {});
}

function macStatistics(device: Device, request: Message): void {
  const { request: fields } = MAC_STATS;
  const { statistics, board, firmware } = device;
  const asks = (flag: Field): boolean => request.get(flag) === 1;
  const portId = request.get(fields.PORT_ID);
  if (portId !== EvbPort.NULL) device.demandVadaptor(portId);
  const address = request.address(fields.DMA_ADDR);
  const period = request.get(fields.PERIOD_MS);
  const starts = asks(fields.PERIODIC_CHANGE) && asks(fields.PERIODIC_ENABLE) && period > 0;
  if (starts || asks(fields.DMA)) {
    const needed = board.statistics * COUNTER_SIZE;
    demand(request.get(fields.DMA_LEN) >= needed, "EINVAL", `the buffer must hold ${needed} bytes`);
    demand(statistics.resolve(address), "EINVAL", "the host has not mapped the buffer");
  }
  if (asks(fields.DMA)) statistics.upload(address);
  if (asks(fields.CLEAR)) statistics.counters.fill(0);
  if (asks(fields.PERIODIC_CHANGE)) statistics.stop();
  if (!starts) return;
  statistics.start({
    address,
    milliseconds: firmware.fixedStatisticsPeriod ? FIXED_PERIOD_MILLISECONDS : period,
    clears: asks(fields.PERIODIC_CLEAR),
    announces: !asks(fields.PERIODIC_NOEVENT),
  });
}

export const MAC_COMMANDS: readonly Command[] = [command(SET_MAC, setMac), command(MAC_STATS, macStatistics)];
