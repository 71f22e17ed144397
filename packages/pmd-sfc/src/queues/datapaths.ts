// What each datapath can do, and which of them serves a configuration.
import { BurstlineError } from "@burstline/config";
import { usesSimd } from "@burstline/core";
import {
  type Capabilities,
  type Direction,
  offloadNames,
  type PortSetup,
  RxOffload,
  TxOffload,
} from "@burstline/ethdev";
import type { SfcArgs } from "../arguments.ts";
import type { CardInfo } from "../card/card-info.ts";
import type { PortLogs } from "../logs.ts";
import type { Classification } from "./classes.ts";
import { Limit, Prefix, SuperPrefix } from "./layout.ts";
import { bufferSizeOf } from "./rings.ts";
import { MAX_RX_BUFFERS } from "./rx.ts";
import { checksumsOfQueue, TSO_OFFLOADS } from "./tx-offloads.ts";

interface Datapath {
  readonly name: string;
  /** All that it has on the best firmware. */
  readonly offloads: number;
  /** Otherwise it is always plain TypeScript. */
  readonly kernels: boolean;
}

export interface RxDatapath extends Datapath {
  readonly classification: Classification;
  /** It needs the `dpdk` firmware and a bucket pool, and takes a frame only if one mbuf holds it. */
  readonly superBuffers: boolean;
  /** Flow rules may mark and flag. */
  readonly marks: boolean;
}

export interface TxDatapath extends Datapath {
  /** Packets of several segments, and those of other pools. Without this, they count as errors. */
  readonly anyMbufs: boolean;
}

export interface DatapathChoice {
  readonly rx: RxDatapath;
  readonly tx: TxDatapath;
  /** Whether any transmit queue has the card fill in checksums. */
  readonly txChecksums: boolean;
}

const RX_BASIC = RxOffload.IPV4_CKSUM | RxOffload.UDP_CKSUM | RxOffload.TCP_CKSUM | RxOffload.RSS_HASH;
const TX_BASIC =
  TxOffload.IPV4_CKSUM |
  TxOffload.UDP_CKSUM |
  TxOffload.TCP_CKSUM |
  TxOffload.OUTER_IPV4_CKSUM |
  TxOffload.MBUF_FAST_FREE;
const TUNNEL_TSO = TxOffload.VXLAN_TNL_TSO | TxOffload.GENEVE_TNL_TSO;
/** The Ethernet header and a tag. */
const FRAME_OVERHEAD = 18;

/** In the order in which `auto` tries them. ef10 sends a plain packet just as ef10_simple does, and refuses fewer. */
export const DATAPATH_TABLE: { readonly rx: readonly RxDatapath[]; readonly tx: readonly TxDatapath[] } = {
  rx: [
    { name: "ef10_essb", offloads: RX_BASIC, kernels: true, classification: "rich", superBuffers: true, marks: true },
    {
      name: "ef10",
      offloads: RX_BASIC | RxOffload.SCATTER | RxOffload.OUTER_IPV4_CKSUM,
      kernels: true,
      classification: "inner",
      superBuffers: false,
      marks: false,
    },
    {
      name: "efx",
      offloads: RX_BASIC | RxOffload.SCATTER,
      kernels: false,
      classification: "basic",
      superBuffers: false,
      marks: false,
    },
  ],
  tx: [
    { name: "ef10", offloads: TX_BASIC | TxOffload.MULTI_SEGS | TSO_OFFLOADS, kernels: true, anyMbufs: true },
    { name: "ef10_simple", offloads: TX_BASIC, kernels: true, anyMbufs: false },
    {
      name: "efx",
      offloads: TX_BASIC | TxOffload.MULTI_SEGS | TxOffload.TCP_TSO | TxOffload.VLAN_INSERT,
      kernels: false,
      anyMbufs: true,
    },
  ],
};

export const hasTunnels = (info: CardInfo): boolean => info.has("VXLAN_NVGRE");
export const usesKernels = (path: Datapath): boolean => path.kernels && usesSimd();

/** The offloads that the firmware lacks. */
function missingFrom(info: CardInfo): Record<Direction, number> {
  const tso = info.has("TX_TSO_V2") && info.tsoQueues > 0;
  const tx =
    (hasTunnels(info) ? 0 : TxOffload.OUTER_IPV4_CKSUM | TUNNEL_TSO) |
    (tso ? 0 : TSO_OFFLOADS) |
    (info.has("TX_TSO_V2_ENCAP") ? 0 : TUNNEL_TSO) |
    (info.has("TX_VLAN_INSERTION") ? 0 : TxOffload.VLAN_INSERT);
  return { rx: hasTunnels(info) ? 0 : RxOffload.OUTER_IPV4_CKSUM, tx };
}

function lacks(direction: Direction, path: Datapath, wanted: number): string | undefined {
  const names = offloadNames(direction === "rx" ? RxOffload : TxOffload, wanted & ~path.offloads);
  return names.length === 0 ? undefined : `has no ${names.join(", ")}`;
}

function firstThatServes<Path extends Datapath>(
  direction: Direction,
  paths: readonly Path[],
  whyUnsuitable: (path: Path) => string | undefined,
): Path {
  const chosen = paths.find((path) => whyUnsuitable(path) === undefined);
  if (chosen) return chosen;
  const reasons = paths.map((path) => `${direction}_datapath=${path.name} ${whyUnsuitable(path)}`);
  throw new BurstlineError("ENOTSUP", reasons.join("; "));
}

/** The datapaths that the arguments and the firmware leave to choose from. */
export class Datapaths {
  readonly capabilities: Pick<Capabilities, "rxOffloads" | "txOffloads" | "txQueueOffloads" | "descriptors">;
  readonly rx: readonly RxDatapath[];
  readonly tx: readonly TxDatapath[];
  private readonly info: CardInfo;

  constructor(args: SfcArgs, info: CardInfo, logs: Pick<PortLogs, "notice">) {
    const missing = missingFrom(info);
    const offered = <Path extends Datapath>(direction: Direction, paths: readonly Path[], wanted: string): Path[] =>
      paths
        .filter(({ name }) => wanted === "auto" || wanted === name)
        .map((path) => ({ ...path, offloads: path.offloads & ~missing[direction] }));
    const rxName = args.rx_datapath === "ef10_esps" ? "ef10_essb" : args.rx_datapath;
    const superBuffers = info.has("EQUAL_STRIDE_SUPER_BUFFER");
    this.info = info;
    this.rx = offered("rx", DATAPATH_TABLE.rx, rxName).filter((path) => superBuffers || !path.superBuffers);
    this.tx = offered("tx", DATAPATH_TABLE.tx, args.tx_datapath);
    if (this.rx.length === 0) {
      const running = `this ${info.family.name} card runs ${info.variant ?? "another"} firmware`;
      throw new BurstlineError(
        "ENOTSUP",
        `rx_datapath=${args.rx_datapath} needs an X2xxx card with fw_variant=dpdk, and ${running}`,
      );
    }
    if (args.rxd_wait_timeout_ns !== undefined && !this.rx.some((path) => path.superBuffers))
      logs.notice("rxd_wait_timeout_ns has no effect: it is for rx_datapath=ef10_essb, with fw_variant=dpdk");
    const all = (paths: readonly Datapath[]): number => paths.reduce((mask, { offloads }) => mask | offloads, 0);
    const min = this.rx.every((path) => path.superBuffers) ? 2 * Limit.SuperBatch : 2 * Limit.Batch;
    this.capabilities = {
      rxOffloads: all(this.rx),
      txOffloads: all(this.tx),
      // The card is told of checksums and TSO for each queue. These two only choose the port's datapath.
      txQueueOffloads: all(this.tx) & ~(TxOffload.VLAN_INSERT | TxOffload.MULTI_SEGS),
      descriptors: { min, max: 4096, align: Limit.Batch, default: 1024 },
    };
  }

  choose(setup: PortSetup, mtu: number): DatapathChoice {
    this.checkTxQueues(setup);
    const txOffloads = setup.tx.reduce((mask, { offloads }) => mask | offloads, setup.txOffloads);
    return {
      rx: firstThatServes(
        "rx",
        this.rx,
        (path) => lacks("rx", path, setup.rxOffloads) ?? this.misfit(path, setup, mtu),
      ),
      tx: firstThatServes("tx", this.tx, (path) => lacks("tx", path, txOffloads)),
      txChecksums: checksumsOfQueue(txOffloads, false) !== 0,
    };
  }

  burstMode(direction: Direction, choice: DatapathChoice): string {
    return `${choice[direction].name}, ${usesKernels(choice[direction]) ? "Vector SIMD128" : "Scalar"}`;
  }

  private checkTxQueues({ tx }: PortSetup): void {
    const { maxTxDescriptors, tsoQueues } = this.info;
    const large = tx.find(({ descriptors }) => descriptors > maxTxDescriptors);
    if (large) {
      const limit = `the most is ${maxTxDescriptors}`;
      throw new BurstlineError("EINVAL", `a transmit queue cannot have ${large.descriptors} descriptors: ${limit}`);
    }
    const cutting = tx.filter(({ offloads }) => offloads & TSO_OFFLOADS).length;
    if (cutting > tsoQueues)
      throw new BurstlineError("ENOSPC", `at most ${tsoQueues} transmit queues can have TSO, not ${cutting}`);
  }

  /** Why a receive datapath cannot work with the pool, if it cannot. */
  private misfit({ superBuffers }: RxDatapath, { pool, rx }: PortSetup, mtu: number): string | undefined {
    if (rx.length === 0) return undefined;
    if (superBuffers && pool.blockSize === 0)
      return `needs contiguous blocks of mbufs, and mempool ${pool.name} has none: create it with the ops "bucket" (--mbuf-pool-ops-name=bucket)`;
    const size = bufferSizeOf(pool, this.info.rxEndPadding);
    const most = superBuffers ? size - SuperPrefix.Size : size * MAX_RX_BUFFERS - Prefix.Size;
    if (mtu + FRAME_OVERHEAD <= most) return undefined;
    const why = superBuffers ? "it does not scatter, and " : "";
    return `needs larger mbufs for an MTU of ${mtu}: ${why}those of mempool ${pool.name} take frames of up to ${Math.max(0, most)} bytes`;
  }
}
