// The host's counters, which it writes into each queue's entry when asked. See `vmxnet3_dev_stats_get`.
import { arena } from "@burstline/core";
import { type DeviceTotals, type PortSetup, QueueCounters } from "@burstline/ethdev";
import type { Card } from "./card.ts";
import { Command, QueueEntry, Shared } from "./layout.ts";
import { RxTally, readTally, TxTally, txTallies } from "./tallies.ts";

const { u8, view } = arena;

const KINDS = ["unicast", "multicast", "broadcast"].flatMap((kind) => [`${kind}_packets`, `${kind}_bytes`]);
/** The 64-bit words of `UPT1_TxStats` and `UPT1_RxStats`, after two that count segmented frames. */
const FIRST_COUNTER = QueueEntry.STATISTICS + 16;
const TX_NAMES = [...KINDS, "host_errors", "discard_packets"].map((name) => `tx_${name}`);
const RX_NAMES = [...KINDS, "out_of_buffer", "host_errors"].map((name) => `rx_${name}`);

/** What the queues have counted, by the names of `vmxnet3_dev_xstats_get_names`. */
function queueDrops({ tallies }: Card, { rx, tx }: PortSetup): Record<string, number> {
  const drops: Record<string, number> = {};
  for (const { id, counters } of rx) {
    const { errors, noMbuf } = new QueueCounters(counters).read();
    drops[`rx_q${id}_drop_total`] = errors;
    for (const [name, at] of Object.entries(RxTally)) drops[`rx_q${id}_${name}`] = readTally(tallies + at);
    drops[`rx_q${id}_rx_buf_alloc_failure`] = noMbuf;
  }
  for (const { id, counters } of tx) {
    drops[`tx_q${id}_drop_total`] = new QueueCounters(counters).read().errors;
    for (const [name, at] of Object.entries(TxTally))
      drops[`tx_q${id}_${name}`] = readTally(txTallies(tallies, id) + at);
  }
  return drops;
}

/** The host starts from zero each time that the card is activated, so the totals are kept here. */
export class Statistics {
  private earlier: Record<string, number> = Object.fromEntries([...RX_NAMES, ...TX_NAMES].map((name) => [name, 0]));
  private latest = this.earlier;

  collect(card: Card): void {
    if (!card.active) return;
    card.command(Command.GET_STATS);
    const sums = { ...this.earlier };
    const txQueues = u8[card.shared + Shared.TX_QUEUES];
    for (let queue = 0; queue < txQueues + u8[card.shared + Shared.RX_QUEUES]; queue++) {
      const first = card.queueTable + queue * QueueEntry.SIZE + FIRST_COUNTER;
      for (const [index, name] of (queue < txQueues ? TX_NAMES : RX_NAMES).entries())
        sums[name] += Number(view.getBigUint64(first + 8 * index, true));
    }
    this.latest = sums;
  }

  /** Just before a reset. */
  keep(card: Card): void {
    this.collect(card);
    this.earlier = this.latest;
  }

  /** The queues count the packets and bytes, and among their errors the frames that the host found bad. */
  totals(card: Card, setup: PortSetup | undefined): DeviceTotals {
    const { latest } = this;
    const txErrors = latest.tx_host_errors + latest.tx_discard_packets;
    return {
      stats: { rxMissed: latest.rx_out_of_buffer, txErrors },
      xstats: { ...(setup && queueDrops(card, setup)), ...latest },
    };
  }
}
