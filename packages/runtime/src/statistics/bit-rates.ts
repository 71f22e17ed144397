import { LogType } from "@burstline/core";
import type { Port } from "@burstline/ethdev";

const PERIOD_MS = 1000;
/** The share of the moving average that each new second has, as in DPDK. */
const WEIGHT = 0.2;

const log = new LogType("lib.bitratestats");

/** In bits a second. As in DPDK, the mean is that of the last second, and the peak is the highest such mean. */
export interface BitRates {
  readonly meanIn: number;
  readonly meanOut: number;
  readonly ewmaIn: number;
  readonly ewmaOut: number;
  readonly peakIn: number;
  readonly peakOut: number;
}

const NONE: BitRates = { meanIn: 0, meanOut: 0, ewmaIn: 0, ewmaOut: 0, peakIn: 0, peakOut: 0 };

interface Reading {
  readonly time: number;
  readonly rxBytes: number;
  readonly txBytes: number;
  readonly rates: BitRates;
}

function smooth(average: number, mean: number): number {
  const step = Math.round((mean - average) * WEIGHT);
  // Rounding alone would leave an idle port at a bit or two for ever.
  return mean === 0 && step === 0 ? 0 : average + step;
}

function advance(last: Reading, time: number, rxBytes: number, txBytes: number): BitRates {
  // A timer can be late, so a period is measured.
  const rate = (bytes: number): number => Math.round((8000 * Math.max(0, bytes)) / (time - last.time));
  const [meanIn, meanOut] = [rate(rxBytes - last.rxBytes), rate(txBytes - last.txBytes)];
  const { ewmaIn, ewmaOut, peakIn, peakOut } = last.rates;
  return {
    meanIn,
    meanOut,
    ewmaIn: smooth(ewmaIn, meanIn),
    ewmaOut: smooth(ewmaOut, meanOut),
    peakIn: Math.max(peakIn, meanIn),
    peakOut: Math.max(peakOut, meanOut),
  };
}

/** Reads the ports' byte counts once a second, also those of ports that come later. It keeps no process alive. */
export class BitRateMeter {
  private readonly ports: Iterable<Port>;
  private readonly readings = new WeakMap<Port, Reading>();
  private readonly timer = setInterval(() => this.sample(), PERIOD_MS).unref();
  private sampledAt: number | undefined;

  constructor(ports: Iterable<Port>) {
    this.ports = ports;
    this.sample();
  }

  read(port: Port): BitRates {
    return this.readings.get(port)?.rates ?? NONE;
  }

  /** Forgets the port's peaks and averages. */
  clear(port: Port): void {
    const last = this.readings.get(port);
    if (last) this.readings.set(port, { ...last, rates: NONE });
  }

  close(): void {
    clearInterval(this.timer);
  }

  private sample(): void {
    const time = performance.now();
    // A port that has come since the last sample has counted from 0.
    const fresh =
      this.sampledAt === undefined ? undefined : { time: this.sampledAt, rxBytes: 0, txBytes: 0, rates: NONE };
    for (const port of this.ports) {
      if (port.state === "closed") continue;
      try {
        const { rxBytes, txBytes } = port.stats("probe");
        const last = this.readings.get(port) ?? fresh;
        this.readings.set(port, { time, rxBytes, txBytes, rates: last ? advance(last, time, rxBytes, txBytes) : NONE });
      } catch (error) {
        // Thrown from a timer, a driver's failure would end the process. The next sample covers this second too.
        log.debug(`${port.name}: no bit rate: ${(error as Error).message}`);
      }
    }
    this.sampledAt = time;
  }
}
