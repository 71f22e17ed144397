import { Mempool, type Recipe, recipesFor } from "@burstline/core";
import { FINI_EVQ, FINI_RXQ, FINI_TXQ, INIT_RXQ, INIT_TXQ, ViRegister } from "@burstline/ef10-registers";
import { type PortSetup, type QueueSetup, RxOffload, type RxQueue, TxOffload, type TxQueue } from "@burstline/ethdev";
import { RingSet } from "@burstline/pci/kit";
import type { SfcArgs } from "../arguments.ts";
import { type Card, OWN_PORT, viRegister } from "../card/card.ts";
import { startEventQueue } from "../card/event-queue.ts";
import { pagesOf } from "../dma-buffer.ts";
import { tolerating } from "../mcdi/command-error.ts";
import { type DatapathChoice, hasTunnels, usesKernels } from "./datapaths.ts";
import { TxOption } from "./layout.ts";
import { RxRing, TxRing } from "./rings.ts";
import type * as queues from "./sfc-queues.ts";
import { checksumsOfQueue, TSO_OFFLOADS } from "./tx-offloads.ts";

const FLUSH_MS = 2000;
const DEFAULT_WAIT_NS = 200_000;

const recipe = recipesFor<typeof queues>(new URL("./sfc-queues.js", import.meta.url));

type Ring = RxRing | TxRing;

const titleOf = (ring: Ring): string => `${ring instanceof RxRing ? "receive" : "transmit"} queue ${ring.queue.id}`;
const eventQueueOf = (card: Card, ring: Ring): number => 1 + ring.queue.id + (ring instanceof RxRing ? 0 : card.queues);

/** Each ring has an event queue of its own, which the card gets before it and loses after it. */
export class SfcRings extends RingSet<Card, RxRing, TxRing> {
  readonly choice: DatapathChoice;
  private readonly args: Pick<SfcArgs, "perf_profile" | "rxd_wait_timeout_ns">;
  /** How far each ring's start has got. A start that fails is undone as far as that. */
  private readonly reached = new Map<Ring, "events" | "ring">();

  constructor(card: Card, setup: PortSetup, choice: DatapathChoice, args: SfcRings["args"]) {
    const { info, mcdi } = card;
    const format = {
      superBuffers: choice.rx.superBuffers,
      classification: choice.rx.classification,
      hash: setup.rx.length > 1 || (setup.rxOffloads & RxOffload.RSS_HASH) !== 0,
      padding: info.rxEndPadding,
    };
    const abilitiesOf = ({ offloads }: QueueSetup) => ({
      checksums: checksumsOfQueue(offloads, hasTunnels(info)),
      tags: (choice.tx.offloads & TxOffload.VLAN_INSERT) !== 0,
      anyMbufs: choice.tx.anyMbufs,
    });
    const { pci } = mcdi.registers;
    super(pci, setup, {
      rx: (queue) => new RxRing(queue, viRegister(card, queue.id, ViRegister.RX_DESC_UPD), format, pci.dmaOffset),
      tx: (queue) =>
        new TxRing(queue, viRegister(card, queue.id, ViRegister.TX_DESC_WPTR), abilitiesOf(queue), pci.dmaOffset),
    });
    this.choice = choice;
    this.args = args;
  }

  /** What an lcore has met that its queue cannot go on from, until the card has been given the queue again. */
  get fault(): string | undefined {
    const ring = [...this.enabled].find(({ events }) => events.fault);
    return ring && `${titleOf(ring)} stopped at ${ring.events.fault}`;
  }

  rxRecipe(id: number): Recipe<RxQueue> {
    return recipe(usesKernels(this.choice.rx) ? "vectorRx" : "plainRx", this.rx[id].args);
  }

  txRecipe(id: number): Recipe<TxQueue> {
    return recipe(usesKernels(this.choice.tx) ? "vectorTx" : "plainTx", this.tx[id].args);
  }

  override afterReset(): void {
    this.reached.clear();
    super.afterReset();
  }

  /** See `sfc_rx_qstart` and `efx_mcdi_init_rxq`. */
  protected async enableRx(card: Card, ring: RxRing): Promise<void> {
    const { queue, ring: address, bufferSize, superBuffers } = ring.args;
    const pool = Mempool.at(queue.pool);
    const blocks = {
      DMA_MODE: INIT_RXQ.values.EQUAL_STRIDE_SUPER_BUFFER,
      FLAG_DISABLE_SCATTER: card.info.has("RX_DISABLE_SCATTER"),
      ES_PACKET_BUFFERS_PER_BUCKET: pool.blockSize,
      ES_MAX_DMA_LEN: bufferSize,
      ES_PACKET_STRIDE: pool.region.stride,
      ES_HEAD_OF_LINE_BLOCK_TIMEOUT: this.args.rxd_wait_timeout_ns ?? DEFAULT_WAIT_NS,
    };
    const request = {
      ...(await this.startEvents(card, ring)),
      SIZE: ring.entries,
      DMA_ADDR: pagesOf(card.mcdi.registers.pci, address, ring.entries),
      FLAG_PREFIX: true,
      FLAG_WANT_OUTER_CLASSES: hasTunnels(card.info) && this.choice.rx.classification !== "inner",
      BUFFER_SIZE_BYTES: card.info.has("INIT_RXQ_WITH_BUFFER_SIZE") ? bufferSize : 0,
      ...(superBuffers && blocks),
    };
    await card.mcdi.call(INIT_RXQ, request, INIT_RXQ.sizes.V4_IN);
    this.reached.set(ring, "ring");
    ring.begin();
  }

  /** See `sfc_tx_qstart`, `ef10_tx_qcreate` and `efx_mcdi_init_txq`. */
  protected async enableTx(card: Card, ring: TxRing): Promise<void> {
    const { queue, ring: address, size, checksums } = ring.args;
    this.enabled.add(ring);
    const request = {
      ...(await this.startEvents(card, ring)),
      SIZE: size,
      DMA_ADDR: pagesOf(card.mcdi.registers.pci, address, size),
      FLAG_IP_CSUM_DIS: !(checksums & TxOption.IP_CSUM),
      FLAG_TCP_CSUM_DIS: !(checksums & TxOption.UDP_TCP_CSUM),
      FLAG_INNER_IP_CSUM_EN: (checksums & TxOption.INNER_IP_CSUM) !== 0,
      FLAG_INNER_TCP_CSUM_EN: (checksums & TxOption.INNER_UDP_TCP_CSUM) !== 0,
      FLAG_TSOV2_EN: (queue.offloads & TSO_OFFLOADS) !== 0,
    };
    await card.mcdi.call(INIT_TXQ, request, INIT_TXQ.sizes.EXT_IN);
    this.reached.set(ring, "ring");
    ring.begin();
  }

  /** See `sfc_rx_qstop` and `sfc_tx_qstop`. */
  protected async disableRing(card: Card, ring: Ring): Promise<void> {
    const { mcdi } = card;
    if (this.reached.get(ring) === "ring") {
      // A queue that has failed may be gone already.
      const command = ring instanceof RxRing ? FINI_RXQ : FINI_TXQ;
      const asked = await mcdi.call(command, { INSTANCE: ring.queue.id }).catch(tolerating("EEXIST"));
      if (asked) await mcdi.waitFor(`${titleOf(ring)} to be flushed`, FLUSH_MS, () => ring.events.flushed);
      this.reached.set(ring, "events");
    }
    if (this.reached.has(ring))
      await mcdi.call(FINI_EVQ, { INSTANCE: eventQueueOf(card, ring) }).catch(tolerating("EEXIST", "ENOENT", "EINVAL"));
    this.reached.delete(ring);
  }

  /** Returns what the commands for both kinds of ring have in common. */
  private async startEvents(card: Card, ring: Ring): Promise<Record<"INSTANCE" | "TARGET_EVQ" | "PORT_ID", number>> {
    this.reached.set(ring, "events");
    await startEventQueue(card, eventQueueOf(card, ring), ring.events, this.args.perf_profile);
    return { INSTANCE: ring.queue.id, TARGET_EVQ: eventQueueOf(card, ring), PORT_ID: OWN_PORT };
  }
}
