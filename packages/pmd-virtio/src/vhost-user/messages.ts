// The vhost-user protocol's numbers and payloads, from QEMU's docs/interop/vhost-user.rst.
import { BurstlineError } from "@burstline/config";

/** From the front end, without the prefix VHOST_USER_. */
export enum Request {
  GET_FEATURES = 1,
  SET_FEATURES = 2,
  SET_OWNER = 3,
  RESET_OWNER = 4,
  SET_MEM_TABLE = 5,
  SET_LOG_BASE = 6,
  SET_LOG_FD = 7,
  SET_VRING_NUM = 8,
  SET_VRING_ADDR = 9,
  SET_VRING_BASE = 10,
  GET_VRING_BASE = 11,
  SET_VRING_KICK = 12,
  SET_VRING_CALL = 13,
  SET_VRING_ERR = 14,
  GET_PROTOCOL_FEATURES = 15,
  SET_PROTOCOL_FEATURES = 16,
  GET_QUEUE_NUM = 17,
  SET_VRING_ENABLE = 18,
  SEND_RARP = 19,
  NET_SET_MTU = 20,
  SET_BACKEND_REQ_FD = 21,
  IOTLB_MSG = 22,
  RESET_DEVICE = 34,
  GET_MAX_MEM_SLOTS = 36,
  ADD_MEM_REG = 37,
  REM_MEM_REG = 38,
  SET_STATUS = 39,
  GET_STATUS = 40,
}

/** From the back end, on the socket of SET_BACKEND_REQ_FD. */
export const BACKEND_IOTLB_MSG = 1;

export enum IotlbType {
  MISS = 1,
  UPDATE = 2,
  INVALIDATE = 3,
}

export const ProtocolFeature = {
  MQ: 1n << 0n,
  REPLY_ACK: 1n << 3n,
  NET_MTU: 1n << 4n,
  BACKEND_REQ: 1n << 5n,
  RESET_DEVICE: 1n << 13n,
  CONFIGURE_MEM_SLOTS: 1n << 15n,
  STATUS: 1n << 16n,
} as const;

/** In the payload of SET_VRING_KICK, _CALL and _ERR, above the ring's index. */
export const NO_DESCRIPTOR = 0x100n;
export const MAX_TABLE_REGIONS = 8;

export function refuse(reason: string): never {
  throw new BurstlineError("EINVAL", reason);
}

type Width = 4 | 8;
type Values<Fields> = { readonly [Name in keyof Fields]: Fields[Name] extends 8 ? bigint : number };

export interface Payload<Value> {
  readonly size: number;
  encode(value: Value): Buffer;
  /** Refuses one that is too short. */
  decode(bytes: Buffer): Value;
}

/** Unsigned fields with nothing between them, by their widths in bytes. */
export function payload<const Fields extends Record<string, Width>>(fields: Fields): Payload<Values<Fields>> {
  let size = 0;
  const placed = Object.entries(fields).map(([name, width]) => {
    size += width;
    return { name, width, at: size - width };
  });
  return {
    size,
    encode(value) {
      const bytes = Buffer.alloc(size);
      for (const { name, width, at } of placed) {
        if (width === 8) bytes.writeBigUInt64LE(value[name] as bigint, at);
        else bytes.writeUInt32LE(value[name] as number, at);
      }
      return bytes;
    },
    decode(bytes) {
      if (bytes.length < size) refuse(`its payload has ${bytes.length} bytes, and needs ${size}`);
      const read = (width: Width, at: number): bigint | number =>
        width === 8 ? bytes.readBigUInt64LE(at) : bytes.readUInt32LE(at);
      return Object.fromEntries(placed.map(({ name, width, at }) => [name, read(width, at)])) as Values<Fields>;
    },
  };
}

export const word = payload({ value: 8 });
/** This one and the next are also what Linux's vhost ioctls take. */
export const vringState = payload({ index: 4, num: 4 });
export const vringAddresses = payload({ index: 4, flags: 4, descriptors: 8, used: 8, available: 8, log: 8 });
/** Its regions follow it. */
export const memoryTable = payload({ regions: 4, padding: 4 });
export const memoryRegion = payload({ guestAddress: 8, size: 8, userAddress: 8, fileOffset: 8 });
/** The access is in the lowest byte of its field, and the type in the next. */
export const iotlbMessage = payload({ address: 8, size: 8, userAddress: 8, accessAndType: 4, padding: 4 });
