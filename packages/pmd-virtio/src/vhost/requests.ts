// What each message of a front end does: QEMU's docs/interop/vhost-user.rst, "Front-end message types".
import { SharedEvent } from "@burstline/linux/kit";
import type { GuestMemory, RegionRequest } from "../guest-memory/guest-memory.ts";
import { hasFeature } from "../ring/features.ts";
import { Channel, type Message } from "../vhost-user/channel.ts";
import {
  IotlbType,
  iotlbMessage,
  MAX_TABLE_REGIONS,
  memoryRegion,
  memoryTable,
  NO_DESCRIPTOR,
  ProtocolFeature,
  Request,
  refuse,
  vringAddresses,
  vringState,
  word,
} from "../vhost-user/messages.ts";
import type { Iommu } from "./iommu.ts";
import type { Vring } from "./vring.ts";

/** The messages that carry descriptors have one byte for a ring's index. */
export const MAX_QUEUE_PAIRS = 128;

/** What the messages work on. A ring that is halted runs again after the message, if it still can. */
export interface Backend {
  readonly offered: bigint;
  features: bigint;
  readonly memory: GuestMemory | undefined;
  readonly iommu: Iommu;
  readonly running: readonly Vring[];
  ring(index: number): Vring;
  /** Resolves when no lcore uses them. */
  halt(rings: readonly Vring[]): Promise<void>;
  setMemory(regions: readonly RegionRequest[], descriptors: number[]): Promise<void>;
  reset(): Promise<void>;
}

type Received = Required<Message>;

function protocolFeatures({ offered }: Backend): bigint {
  const iotlb = hasFeature(offered, "ACCESS_PLATFORM") ? ProtocolFeature.BACKEND_REQ : 0n;
  return ProtocolFeature.MQ | ProtocolFeature.REPLY_ACK | iotlb;
}

function chosenFrom(offered: bigint, payload: Buffer): bigint {
  const { value } = word.decode(payload);
  return value & ~offered ? refuse(`the bits 0x${(value & ~offered).toString(16)} were not offered`) : value;
}

async function halted(backend: Backend, index: number): Promise<Vring> {
  const ring = backend.ring(index);
  await backend.halt([ring]);
  return ring;
}

async function setFeatures(backend: Backend, { payload }: Received): Promise<void> {
  const features = chosenFrom(backend.offered, payload);
  if (features !== backend.features) await backend.halt(backend.running);
  backend.features = features;
}

function setMemoryTable(backend: Backend, { payload, descriptors }: Received): Promise<void> {
  const { regions } = memoryTable.decode(payload);
  if (regions > MAX_TABLE_REGIONS) refuse(`it has ${regions} regions, and the most is ${MAX_TABLE_REGIONS}`);
  if (regions !== descriptors.length) refuse(`it has ${regions} regions and ${descriptors.length} descriptors`);
  const regionAt = (index: number): Buffer => payload.subarray(memoryTable.size + index * memoryRegion.size);
  return backend.setMemory(
    descriptors.map((_, index) => memoryRegion.decode(regionAt(index))),
    descriptors,
  );
}

async function setAddresses(backend: Backend, { payload }: Received): Promise<void> {
  const { index, descriptors, available, used } = vringAddresses.decode(payload);
  (await halted(backend, index)).addresses = [descriptors, available, used];
}

async function setNumber(backend: Backend, { request, payload }: Received): Promise<void> {
  const { index, num } = vringState.decode(payload);
  if (request === Request.SET_VRING_ENABLE && backend.ring(index).enabled === (num !== 0)) return;
  const ring = await halted(backend, index);
  if (request === Request.SET_VRING_NUM) ring.entries = num;
  else if (request === Request.SET_VRING_BASE) ring.base = num & 0xffff;
  else ring.enabled = num !== 0;
}

async function setEvent(backend: Backend, { payload, descriptors }: Received, kind: "kick" | "call"): Promise<void> {
  const { value } = word.decode(payload);
  const expected = value & NO_DESCRIPTOR ? 0 : 1;
  if (descriptors.length !== expected) refuse(`it has ${descriptors.length} descriptors, not ${expected}`);
  if (!descriptors.every(SharedEvent.adopt)) refuse("its descriptor is no eventfd");
  const ring = await halted(backend, Number(value & 0xffn));
  ring.setEvent(kind, descriptors.pop());
  ring.started ||= kind === "kick";
}

async function stopRing(backend: Backend, { payload }: Received): Promise<Buffer> {
  const ring = await halted(backend, vringState.decode(payload).index);
  ring.started = false;
  ring.setEvent("kick", undefined);
  // For a packed ring, the upper half says how far buffers have been used.
  const halves = hasFeature(backend.features, "RING_PACKED") ? 0x1_0001 : 1;
  return vringState.encode({ index: ring.index, num: ring.base * halves });
}

function iommuOf(backend: Backend): Iommu {
  return hasFeature(backend.offered, "ACCESS_PLATFORM") ? backend.iommu : refuse("it needs iommu-support=1");
}

function setBackendChannel(backend: Backend, { descriptors }: Received): void {
  const iommu = iommuOf(backend);
  iommu.channel?.close();
  iommu.channel = new Channel(descriptors.pop() ?? refuse("it has no descriptor"), { message() {}, ended() {} });
}

async function changeIotlb(backend: Backend, { payload }: Received): Promise<void> {
  const iommu = iommuOf(backend);
  const { address, size, userAddress, accessAndType } = iotlbMessage.decode(payload);
  const [access, type] = [accessAndType & 0xff, (accessAndType >> 8) & 0xff];
  if (type === IotlbType.UPDATE) {
    if (backend.memory) await iommu.update(backend.memory, address, size, userAddress, access);
  } else if (type === IotlbType.INVALIDATE) {
    if (backend.memory) await iommu.invalidate(backend.memory, address, size);
  } else refuse(`its type is ${type}, which is neither an update nor an invalidation`);
}

const ignore = (): void => {};

const HANDLERS: Partial<Record<Request, (backend: Backend, message: Received) => unknown>> = {
  [Request.GET_FEATURES]: ({ offered }) => word.encode({ value: offered }),
  [Request.SET_FEATURES]: setFeatures,
  [Request.SET_OWNER]: ignore,
  [Request.RESET_OWNER]: (backend) => backend.reset(),
  [Request.SET_MEM_TABLE]: setMemoryTable,
  [Request.SET_VRING_NUM]: setNumber,
  [Request.SET_VRING_ADDR]: setAddresses,
  [Request.SET_VRING_BASE]: setNumber,
  [Request.GET_VRING_BASE]: stopRing,
  [Request.SET_VRING_KICK]: (backend, message) => setEvent(backend, message, "kick"),
  [Request.SET_VRING_CALL]: (backend, message) => setEvent(backend, message, "call"),
  // An error ends the connection, which says more.
  [Request.SET_VRING_ERR]: ignore,
  [Request.GET_PROTOCOL_FEATURES]: (backend) => word.encode({ value: protocolFeatures(backend) }),
  [Request.SET_PROTOCOL_FEATURES]: (backend, { payload }) => chosenFrom(protocolFeatures(backend), payload),
  [Request.GET_QUEUE_NUM]: () => word.encode({ value: BigInt(MAX_QUEUE_PAIRS) }),
  [Request.SET_VRING_ENABLE]: setNumber,
  [Request.SET_BACKEND_REQ_FD]: setBackendChannel,
  [Request.IOTLB_MSG]: changeIotlb,
};

/** Gives the reply, if the request has one of its own. It takes the descriptors that it keeps out of the message. */
export async function answer(backend: Backend, message: Received): Promise<Buffer | undefined> {
  const handler = HANDLERS[message.request as Request] ?? refuse("it belongs to no feature that was offered");
  const result = await handler(backend, message);
  return Buffer.isBuffer(result) ? result : undefined;
}
