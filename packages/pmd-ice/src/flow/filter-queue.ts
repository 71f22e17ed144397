// A flow director filter goes to the card on a transmit queue, as a descriptor and a sample packet. The outcome comes
// back in a descriptor of a receive queue.
import { BurstlineError } from "@burstline/config";
import { arena } from "@burstline/core";
import { Register } from "@burstline/ice-registers";
import { mmio } from "@burstline/pci";
import { packFields } from "@burstline/pci/kit";
import { addressAt, wordAt } from "../card/fields.ts";
import type { Card } from "../init.ts";
import { startRx, startTx } from "../queue-contexts.ts";
import { RxDescriptor, RxStatus, TxCommand } from "../queues/layout.ts";
import { addControlVsi } from "../steering/vsi.ts";

const { u8 } = arena;

const PAGE = 4096;
const Page = { TX: 0, RX: PAGE, SAMPLE: 2 * PAGE, END: 3 * PAGE } as const;
const DESCRIPTORS = 64;
const TX_SIZE = 16;
/** ICE_RXDID_LEGACY_1. The buffers are never used. */
const RX_CONTEXT = { stride: 32, bufferSize: 1024, profile: 1, maxFrame: 1024 } as const;
const DUMMY = 0x100;
const Failed = { FILTER: 1 << 4, PROFILE: 1 << 5 } as const;
const ANSWER_MS = 1000;

export class FilterQueue {
  /** The VSI that sends the filters, whose samples are parsed by its profiles. */
  vsi = 0;
  private readonly card: Card;
  private readonly memory = arena.allocate(Page.END, { align: PAGE, purpose: "a flow director's queue" });
  private unmap: (() => void) | undefined;
  private sent = 0;

  constructor(card: Card) {
    this.card = card;
  }

  /** See `ice_fdir_setup`. */
  async open(): Promise<void> {
    const { card, memory } = this;
    const { hardware } = card.admin;
    const place = (page: number) => ({ id: card.queues, address: memory + page, descriptors: DESCRIPTORS });
    this.unmap = hardware.pci.mapDma({ address: memory, length: Page.END });
    this.vsi = await addControlVsi(card.admin, card.info, card.queues);
    await startTx(card, place(Page.TX), this.vsi);
    await startRx(hardware, place(Page.RX), RX_CONTEXT, () => this.offerAllBut(DESCRIPTORS - 1));
  }

  /**
   * False if the card could not add or remove the filter. See `ice_fdir_programming` and
   * `ice_check_fdir_programming_status`.
   */
  async send(filter: Buffer, sample: Buffer): Promise<boolean> {
    const { memory } = this;
    const { admin, queues: id } = this.card;
    const answer = this.sent % DESCRIPTORS;
    const status = memory + Page.RX + answer * RX_CONTEXT.stride + RxDescriptor.Status;
    const command = wordAt(8, TxCommand.EOP | TxCommand.RS | DUMMY);
    const packet = packFields(
      TX_SIZE,
      addressAt(0, admin.hardware.pci, memory + Page.SAMPLE),
      command,
      wordAt(12, sample.length << 2),
    );
    u8.set(sample, memory + Page.SAMPLE);
    u8.set(Buffer.concat([filter, packet]), memory + Page.TX + ((2 * this.sent++) % DESCRIPTORS) * TX_SIZE);
    admin.hardware.write(Register.QTX_COMM_DBELL(id), (2 * this.sent) % DESCRIPTORS);
    await admin.hardware.waitFor("the flow director to take a filter", ANSWER_MS, () => {
      if (!admin.alive) throw new BurstlineError("EIO", "the card is being reset");
      return (mmio.read(status) & RxStatus.DD) !== 0;
    });
    const failures = mmio.read(status) & (Failed.FILTER | Failed.PROFILE);
    mmio.write(status, 0);
    this.offerAllBut(answer);
    return failures === 0;
  }

  /** The function must have been reset, which ends its DMA. */
  destroy(): void {
    this.unmap?.();
    arena.free(this.memory);
  }

  private offerAllBut(descriptor: number): void {
    this.card.admin.hardware.write(Register.QRX_TAIL(this.card.queues), descriptor);
  }
}
