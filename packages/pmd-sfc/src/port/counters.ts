import { MAC_STATS } from "@burstline/ef10-registers";
import type { DeviceTotals } from "@burstline/ethdev";
import { mmio } from "@burstline/pci";
import { type Card, OWN_PORT } from "../card/card.ts";
import type { CardInfo } from "../card/card-info.ts";
import { DmaBuffer } from "../dma-buffer.ts";
import { tolerating } from "../mcdi/command-error.ts";
import { MISSED, statisticsOf } from "./statistics.ts";

const FIXED_PERIOD_MS = 1000;
const FIRST_VERSION_WITH_PERIODS = [6, 2, 1, 1033];
/** How long a reader waits for counters that it has asked for. Later ones are there for the next reader. */
const ANSWER_MS = 50;

function hasFixedPeriod({ family, version }: CardInfo): boolean {
  const difference = version.map((part, index) => part - FIRST_VERSION_WITH_PERIODS[index]).find(Boolean) ?? 0;
  return family.name === "SFN7xxx" || difference < 0;
}

/** The MAC's counters, which the card writes to memory while the port is started. The sums outlast its reboots. */
export class Counters {
  private readonly period: number;
  private readonly count: number;
  private readonly buffer: DmaBuffer;
  private readonly statistics: ReturnType<typeof statisticsOf>;
  private readonly sums: Float64Array;
  private readonly last: BigUint64Array;
  private card: Card | undefined;

  constructor({ mcdi, info }: Card, period: number) {
    this.period = period;
    this.count = info.counterCount;
    this.statistics = statisticsOf(info);
    this.sums = new Float64Array(this.count);
    this.last = new BigUint64Array(this.count);
    this.buffer = new DmaBuffer(mcdi.registers.pci, 8 * this.count, "a card's counters");
    if (period !== 0 && period !== FIXED_PERIOD_MS && hasFixedPeriod(info))
      mcdi.logs.notice(
        `stats_update_period_ms=${period} has no effect: on SFN7xxx, and before firmware ` +
          `${FIRST_VERSION_WITH_PERIODS.join(".")}, the period is ${FIXED_PERIOD_MS} ms`,
      );
  }

  /** What the card has counted before this is not the port's. */
  async start(card: Card): Promise<void> {
    this.forget();
    await this.ask(card, { DMA: true });
    this.last.set(this.read() ?? []);
    if (this.period !== 0)
      await this.ask(card, {
        PERIODIC_CHANGE: true,
        PERIODIC_ENABLE: true,
        PERIODIC_NOEVENT: true,
        PERIOD_MS: this.period,
      });
    this.card = card;
  }

  async stop(): Promise<void> {
    const { card } = this;
    if (!card) return;
    await card.mcdi.call(MAC_STATS, { PERIODIC_CHANGE: true, PERIODIC_NOEVENT: true }).catch(tolerating("ENOENT"));
    await this.ask(card, { DMA: true });
    this.forget();
  }

  /** For when the card no longer sends them. */
  forget(): void {
    this.add();
    this.card = undefined;
    this.buffer.clear();
  }

  totals(): DeviceTotals {
    const { card } = this;
    if (this.period === 0 && card?.mcdi.idle) {
      // Whatever has gone wrong, the watch on the card finds it too.
      this.ask(card, { DMA: true }).catch(() => {});
      card.mcdi.block(ANSWER_MS);
    }
    this.add();
    const xstats = Object.fromEntries(this.statistics.map(([name, valueIn]) => [name, valueIn(this.sums)]));
    const sum = (names: readonly string[]): number => names.reduce((all, name) => all + (xstats[name] ?? 0), 0);
    const rxErrors = sum(["rx_fcs_errors", "rx_align_errors", "rx_jabber_pkts"]);
    return { stats: { rxMissed: sum(MISSED), rxErrors, txErrors: sum(["vadapter_tx_bad_packets"]) }, xstats };
  }

  destroy(): void {
    this.card = undefined;
    this.buffer.destroy();
  }

  /** The firmware has no counters for a function without a running queue. See `efx_mcdi_mac_stats`. */
  private async ask({ mcdi }: Card, what: Readonly<Record<string, number | boolean>>): Promise<void> {
    const place = { DMA_ADDR: this.buffer.busAddress, DMA_LEN: 8 * this.count, PORT_ID: OWN_PORT };
    await mcdi.call(MAC_STATS, { ...place, ...what }).catch(tolerating("ENOENT"));
  }

  /** The card writes a generation first and again last. Undefined if it was writing, or has never written. */
  private read(): BigUint64Array | undefined {
    const end = mmio.read(this.buffer.address + 8 * (this.count - 1));
    const counters = new BigUint64Array(new Uint8Array(this.buffer.copy()).buffer);
    mmio.barrier();
    return mmio.read(this.buffer.address) === end && counters.some(Boolean) ? counters : undefined;
  }

  private add(): void {
    const counters = this.card && this.read();
    if (!counters) return;
    // One that has fallen was cleared, by another function or by a reboot.
    for (const [index, now] of counters.entries())
      this.sums[index] += Number(now >= this.last[index] ? now - this.last[index] : now);
    this.last.set(counters);
  }
}
