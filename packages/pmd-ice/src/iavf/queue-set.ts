import type { PortSetup } from "@burstline/ethdev";
import { VfRegister } from "@burstline/ice-registers";
import type { Registers } from "@burstline/pci/kit";
import { type BitField, packFields } from "@burstline/pci/kit";
import { addressAt, byteAt, halfAt, wordAt } from "../card/fields.ts";
import { RxRing, type TxRing } from "../queues/rings.ts";
import { IceRings, maxFrameFor, type QueueFormat, type Ring } from "../ring-set.ts";
import type { Vf } from "./init.ts";
import { readClock } from "./ptp.ts";
import { keepWritingBack } from "./write-back.ts";

const HEADER = 8;
/** A virtchnl_queue_pair_info. */
const Pair = {
  TX_VSI: 0,
  TX_ID: 2,
  TX_LENGTH: 4,
  TX_RING: 8,
  RX_VSI: 24,
  RX_ID: 26,
  RX_LENGTH: 28,
  RX_BUFFER: 36,
  RX_MAX_FRAME: 40,
  RX_PROFILE: 45,
  RX_FLAGS: 46,
  RX_RING: 48,
  SIZE: 64,
} as const;
/** VIRTCHNL_PTP_RX_TSTAMP. */
const STAMPS = 1;
const Select = { RX: 4, TX: 8, SIZE: 12 } as const;

/**
 * Some PFs go by a pair's place in the list, so all earlier pairs are there too. One of no length is left alone. See
 * `iavf_configure_queues`.
 */
async function configure({ mailbox, vsi }: Vf, id: number, fields: readonly BitField[]): Promise<void> {
  const pairs = Array.from({ length: id + 1 }, (_, each) => {
    const names = [
      halfAt(Pair.TX_VSI, vsi),
      halfAt(Pair.TX_ID, each),
      halfAt(Pair.RX_VSI, vsi),
      halfAt(Pair.RX_ID, each),
    ];
    return packFields(Pair.SIZE, ...names, ...(each === id ? fields : []));
  });
  const header = packFields(HEADER, halfAt(0, vsi), halfAt(2, pairs.length));
  await mailbox.send("CONFIG_VSI_QUEUES", Buffer.concat([header, ...pairs, Buffer.alloc(Pair.SIZE)]));
}

/** See `iavf_switch_queue`. */
async function switchQueue({ mailbox, vsi }: Vf, ring: Ring, on: boolean): Promise<void> {
  const queue = wordAt(ring instanceof RxRing ? Select.RX : Select.TX, 1 << ring.queue.id);
  await mailbox.send(on ? "ENABLE_QUEUES" : "DISABLE_QUEUES", packFields(Select.SIZE, halfAt(0, vsi), queue));
  keepWritingBack(mailbox);
}

/** A VF's rings, whose contexts the PF writes. */
export class VfQueueSet extends IceRings<Vf> {
  constructor(registers: Registers, setup: PortSetup, format: QueueFormat) {
    super(registers, { rx: VfRegister.QRX_TAIL1, tx: VfRegister.QTX_TAIL1 }, setup, format);
  }

  protected readClock(vf: Vf): Promise<number> {
    return readClock(vf.mailbox);
  }

  protected async enableRx(vf: Vf, ring: RxRing, mtu: number): Promise<void> {
    await configure(vf, ring.queue.id, [
      wordAt(Pair.RX_LENGTH, ring.queue.descriptors),
      wordAt(Pair.RX_BUFFER, ring.args.bufferSize),
      wordAt(Pair.RX_MAX_FRAME, Math.min(maxFrameFor(mtu), vf.maxFrame)),
      byteAt(Pair.RX_PROFILE, this.profileOf(ring)),
      byteAt(Pair.RX_FLAGS, ring.args.stamps ? STAMPS : 0),
      addressAt(Pair.RX_RING, vf.mailbox.hardware.pci, ring.descriptors.address),
    ]);
    ring.fill();
    await switchQueue(vf, ring, true);
  }

  protected async enableTx(vf: Vf, ring: TxRing): Promise<void> {
    const { id, descriptors } = ring.queue;
    vf.mailbox.hardware.write(VfRegister.QTX_TAIL1(id), 0);
    await configure(vf, id, [
      halfAt(Pair.TX_LENGTH, descriptors),
      addressAt(Pair.TX_RING, vf.mailbox.hardware.pci, ring.descriptors.address),
    ]);
    await switchQueue(vf, ring, true);
  }

  protected disableRing(vf: Vf, ring: Ring): Promise<void> {
    return switchQueue(vf, ring, false);
  }
}
