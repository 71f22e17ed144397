import { BurstlineError } from "@burstline/config";
import { type Mempool, registerDynamicField, registerDynamicFlag } from "@burstline/core";
import { type Direction, type PortSetup, RxOffload } from "@burstline/ethdev";
import { EXTRACTION_PROFILES, type ExtractionKind, type ExtractionRule, extractionFor } from "./arguments/proto-xtr.ts";
import type { Registers } from "./card/registers.ts";
import { Limit } from "./queues/layout.ts";
import { flagTable } from "./queues/packet-types.ts";
import { bufferSizeOf, RxRing, TxRing } from "./queues/rings.ts";
import type { Extraction } from "./queues/rx.ts";

/** ICE_RXDID_FLEX_NIC, which has the hash among its first 16 bytes. */
export const PLAIN_PROFILE = 2;
/** The Ethernet header, two tags and the CRC. */
const FRAME_OVERHEAD = 26;

export const maxFrameFor = (mtu: number): number => Math.min(mtu + FRAME_OVERHEAD, Limit.MaxFrame);

export function checkBuffers(pool: Mempool, mtu: number): void {
  if (maxFrameFor(mtu) <= Limit.MaxRxBuffers * bufferSizeOf(pool)) return;
  throw new BurstlineError(
    "EINVAL",
    `an MTU of ${mtu} needs larger mbufs: the card puts a frame in at most ${Limit.MaxRxBuffers}, and uses ${bufferSizeOf(pool)} bytes of each`,
  );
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
}

export type Ring = RxRing | TxRing;

/** Each queue's tail register. */
export type Tails = Readonly<Record<Direction, (id: number) => number>>;

/** The rings of a started port. They outlive a reset of the function, which then has to be given them again. */
export abstract class RingSet<Card> {
  readonly setup: PortSetup;
  readonly rx: RxRing[] = [];
  readonly tx: TxRing[] = [];
  private readonly format: QueueFormat;
  private readonly unmaps: (() => void)[] = [];
  /** The rings that the port has started, and those that the card has. */
  private readonly wanted = new Set<Ring>();
  private readonly enabled = new Set<Ring>();

  constructor(hardware: Registers, tails: Tails, setup: PortSetup, format: QueueFormat) {
    this.setup = setup;
    this.format = format;
    try {
      this.allocate(hardware, tails);
    } catch (error) {
      this.destroy();
      throw error;
    }
  }

  want(direction: Direction, id: number, started: boolean): void {
    if (started) this.wanted.add(this[direction][id]);
    else this.wanted.delete(this[direction][id]);
  }

  /** Makes the card have just the rings that are wanted. */
  async settle(card: Card, mtu: number): Promise<void> {
    await this.disable(
      card,
      this.all.filter((ring) => !this.wanted.has(ring)),
    );
    for (const ring of this.all) {
      if (!this.wanted.has(ring) || this.enabled.has(ring)) continue;
      // A request that times out may still be granted, so from here on the card has to be asked to let go.
      if (ring instanceof RxRing) this.enabled.add(ring);
      if (ring instanceof RxRing) await this.enableRx(card, ring, this.profileOf(ring), maxFrameFor(mtu));
      else await this.enableTx(card, ring);
      this.enabled.add(ring);
    }
  }

  async disable(card: Card, rings: readonly Ring[] = this.all): Promise<void> {
    for (const ring of rings.filter((each) => this.enabled.has(each))) {
      await this.disableRing(card, ring);
      this.enabled.delete(ring);
      ring.drain();
    }
  }

  /** For when a reset has taken the rings from the card. */
  forget(): void {
    this.enabled.clear();
    for (const ring of this.all) ring.drain();
  }

  destroy(): void {
    for (const unmap of this.unmaps.splice(0)) unmap();
    for (const ring of [...this.tx.splice(0), ...this.rx.splice(0)]) ring.destroy();
  }

  protected abstract enableRx(card: Card, ring: RxRing, profile: number, maxFrame: number): Promise<void>;
  protected abstract enableTx(card: Card, ring: TxRing): Promise<void>;
  protected abstract disableRing(card: Card, ring: Ring): Promise<void>;

  private get all(): Ring[] {
    return [...this.tx, ...this.rx];
  }

  private profileOf({ queue }: RxRing): number {
    const kind = extractionFor(this.format.extractions, queue.id);
    return kind ? EXTRACTION_PROFILES[kind] : PLAIN_PROFILE;
  }

  private allocate(hardware: Registers, tails: Tails): void {
    const { setup, format } = this;
    const hash = !format.safeMode && (setup.rx.length > 1 || (setup.rxOffloads & RxOffload.RSS_HASH) !== 0);
    const flags = flagTable({ checksums: !format.safeMode, hash });
    for (const queue of setup.rx) {
      const extraction = register(extractionFor(format.extractions, queue.id));
      this.rx.push(
        new RxRing(queue, hardware.addressOf(tails.rx(queue.id)), {
          stride: format.descriptorSize,
          flags,
          extraction,
        }),
      );
    }
    for (const queue of setup.tx) this.tx.push(new TxRing(queue, hardware.addressOf(tails.tx(queue.id))));
    for (const range of [setup.pool.region, ...this.all.map((ring) => ring.descriptors)])
      this.unmaps.push(hardware.pci.mapDma(range));
    for (const ring of this.all) if (!ring.queue.deferredStart) this.wanted.add(ring);
  }
}
