import { BurstlineError } from "@burstline/config";
import { Mempool, registerDynamicField, registerDynamicFlag } from "@burstline/core";
import { type Direction, type PortSetup, type QueueSetup, RxOffload } from "@burstline/ethdev";
import { type Registers, RingSet } from "@burstline/pci/kit";
import { EXTRACTION_PROFILES, type ExtractionKind, type ExtractionRule, extractionFor } from "./arguments/proto-xtr.ts";
import { dataPoolOf } from "./queues/header-split.ts";
import { Limit } from "./queues/layout.ts";
import { flagTable } from "./queues/packet-types.ts";
import { bufferSizeOf, RxRing, TxRing } from "./queues/rings.ts";
import type { Extraction } from "./queues/rx.ts";
import { registerStampField } from "./queues/timestamps.ts";

/** ICE_RXDID_FLEX_NIC, which has the hash among its first 16 bytes. */
export const PLAIN_PROFILE = 2;
/** ICE_RXDID_LEGACY_1, of 32 bytes. */
const LEGACY_PROFILE = 1;
/** The Ethernet header, two tags and the CRC. */
export const FRAME_OVERHEAD = 26;

export const maxFrameFor = (mtu: number): number => Math.min(mtu + FRAME_OVERHEAD, Limit.MaxFrame);

export function checkBuffers(pool: Mempool, mtu: number): void {
  if (maxFrameFor(mtu) <= Limit.MaxRxBuffers * bufferSizeOf(pool)) return;
  throw new BurstlineError(
    "EINVAL",
    `an MTU of ${mtu} needs larger mbufs: the card puts a frame in at most ${Limit.MaxRxBuffers}, and uses ${bufferSizeOf(pool)} bytes of each`,
  );
}

/** The pools that a port's receive queues fill their data buffers from. */
export const dataPoolsOf = ({ rx }: PortSetup): Mempool[] => [...new Set(rx.map(dataPoolOf))].map(Mempool.at);

/** The card reads these too, since what another port has split is likely to be sent here. */
function splitPoolsOf({ pool, rx, rxSegments = [] }: PortSetup): Mempool["region"][] {
  const inUse = rx.flatMap(({ segments = [] }) => segments.map((segment) => segment.pool));
  const all = new Set([...inUse, ...rxSegments.flatMap((segment) => segment.pool?.address ?? [])]);
  return [...all].filter((address) => address !== pool.address).map((address) => Mempool.at(address).region);
}

function register(kind: ExtractionKind | undefined): Extraction | undefined {
  if (!kind) return undefined;
  const field = registerDynamicField("intel_pmd_dynfield_proto_xtr_metadata", 4);
  return { field, flag: registerDynamicFlag(`intel_pmd_dynflag_proto_xtr_${kind}`), offsets: kind === "ip_offset" };
}

export interface QueueFormat {
  readonly descriptorSize: number;
  readonly extractions: readonly ExtractionRule[];
  readonly safeMode: boolean;
  /** For a VF whose PF has no flexible descriptors to offer. */
  readonly legacy?: boolean;
}

export type Ring = RxRing | TxRing;

/** Each queue's tail register. */
export type Tails = Readonly<Record<Direction, (id: number) => number>>;

/** The rings of a PF or a VF. */
export abstract class IceRings<Card> extends RingSet<Card, RxRing, TxRing> {
  private readonly format: QueueFormat;

  constructor(hardware: Registers, tails: Tails, setup: PortSetup, format: QueueFormat) {
    const hash = !format.safeMode && (setup.rx.length > 1 || (setup.rxOffloads & RxOffload.RSS_HASH) !== 0);
    const flags = flagTable({ checksums: !format.safeMode, hash });
    const stamps = setup.rxOffloads & RxOffload.TIMESTAMP ? registerStampField() : undefined;
    const otherPools = splitPoolsOf(setup);
    const make = {
      rx(queue: QueueSetup) {
        const extraction = register(extractionFor(format.extractions, queue.id));
        const tail = hardware.addressOf(tails.rx(queue.id));
        return new RxRing(
          queue,
          tail,
          { stride: format.descriptorSize, flags, extraction, stamps },
          hardware.pci.dmaOffset,
        );
      },
      tx: (queue: QueueSetup) =>
        new TxRing(queue, hardware.addressOf(tails.tx(queue.id)), hardware.pci.dmaOffset, otherPools),
    };
    super(hardware.pci, setup, make, otherPools);
    this.format = format;
  }

  /** For as long as the queues stamp frames, this is due at least once a second. */
  async followClock(card: Card): Promise<void> {
    if (!(this.setup.rxOffloads & RxOffload.TIMESTAMP)) return;
    const nanoseconds = await this.readClock(card);
    for (const ring of this.rx) ring.setClock(nanoseconds);
  }

  override async sync(card: Card, mtu: number): Promise<void> {
    await this.followClock(card);
    await super.sync(card, mtu);
  }

  /** In nanoseconds. */
  protected abstract readClock(card: Card): number | Promise<number>;

  protected profileOf({ queue }: RxRing): number {
    if (this.format.legacy) return LEGACY_PROFILE;
    const kind = extractionFor(this.format.extractions, queue.id);
    return kind ? EXTRACTION_PROFILES[kind] : PLAIN_PROFILE;
  }
}
