// What the card is: its firmware, its capabilities and its address.
import { Capability } from "@burstline/ice-registers";
import { Lock } from "../function/locks.ts";
import { MAX_FRAME, QUEUES, VECTORS, VSIS } from "../limits.ts";
import { CLASSES } from "../lldp/dcbx.ts";
import { demand } from "../refusal.ts";
import type { Handler } from "./command.ts";

/** Branch, major, minor and patch. */
const FIRMWARE_VERSION = [1, 7, 0, 5];
const API_VERSION = [0, 1, 7, 6];

const CAPABILITY_SIZE = 32;
/** Each with its number, its logical id, and perhaps a physical one. */
const CAPABILITIES = [
  [Capability.VALID_FUNCTIONS, 1, 0],
  [Capability.VSI, VSIS, 0],
  [Capability.DCB, 1, 1, CLASSES],
  [Capability.RSS, 2048, 8],
  [Capability.RXQS, QUEUES, 0],
  [Capability.TXQS, QUEUES, 0],
  [Capability.MSIX, VECTORS, 0],
  [Capability.FD, 16_384, 0],
  [Capability.MAX_MTU, MAX_FRAME, 0],
  [Capability.SENSOR_READING, 1, 0],
  [Capability.TX_SCHED_TOPO_COMP_MODE, 1, 0],
] as const;

const LAN_ADDRESS_VALID = 1 << 4;
const CHECKSUM_CORRECT = 0xbaba;

export const getVersion: Handler = ({ params }) => {
  params.fill(0).set([...FIRMWARE_VERSION, ...API_VERSION], 8);
};

export const listCapabilities: Handler = ({ params }, { guest }) => {
  // Outside a guest the VFs are the model's own to manage.
  const sriov = guest?.vfCount
    ? [
        [Capability.SRIOV, 1, 0],
        [Capability.VF, guest.vfCount, 0],
      ]
    : [];
  const capabilities: (readonly number[])[] = [...CAPABILITIES, ...sriov];
  const list = Buffer.alloc(capabilities.length * CAPABILITY_SIZE);
  for (const [index, [id, number, logicalId, physicalId = 0]] of capabilities.entries()) {
    const entry = list.subarray(index * CAPABILITY_SIZE);
    entry.writeUInt16LE(id, 0);
    entry.writeUInt8(1, 2);
    entry.writeUInt32LE(number, 4);
    entry.writeUInt32LE(logicalId, 8);
    entry.writeUInt32LE(physicalId, 12);
  }
  params.writeUInt32LE(capabilities.length, 4);
  return list;
};

export const readAddress: Handler = ({ params }, { port }) => {
  params.writeUInt16LE(LAN_ADDRESS_VALID, 0);
  params.writeUInt8(1, 4);
  return Uint8Array.of(0, 0, ...port.address);
};

export const writeAddress: Handler = ({ params }, { port }) => {
  demand((params[2] & 1) === 0, "EINVAL", "the port's address cannot be a multicast one");
  params.copy(port.address, 0, 2, 8);
};

export const verifyNvm: Handler = ({ params }, device) => {
  demand(device.function.locks.holds(Lock.NVM), "EPERM", "it needs the NVM lock");
  params.writeUInt16LE(CHECKSUM_CORRECT, 2);
};
