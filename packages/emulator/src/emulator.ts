import { BurstlineError, within } from "@burstline/config";
import { Mempool } from "@burstline/core";
import type { Ports } from "@burstline/ethdev";
import { type Cable, DirectCable, PortCable } from "./cables.ts";
import { EmulatedCard } from "./emulated-card.ts";
import type { EmulatedFunction } from "./emulated-function.ts";
import type { ForeignHost } from "./slot-memory.ts";
import { type CardSpecification, type Models, parseCard } from "./specification.ts";

const MBUFS_FOR_EACH_CARD = 4096;
const HEADROOM = 128;

let emulators = 0;

/** A kernel numbers the cards of each driver in order of address. */
const unitOf = (card: CardSpecification, all: readonly CardSpecification[]): number =>
  all.filter(({ address, model }) => model.sriov?.driver === card.model.sriov?.driver && address < card.address).length;

/** A set of modelled cards, with their wires. */
export class Emulator {
  readonly cards: EmulatedCard[] = [];
  private readonly cables = new Map<string, Cable>();
  private readonly kept = new Map<string, { readonly state: unknown; release(): void } | undefined>();
  private pool: Mempool | undefined;

  private constructor() {}

  /** Each definition is what follows `--emulate`. A wire that is a port comes from `ports`. `signal` ends a wait for a pipe. */
  static async start(
    definitions: readonly string[],
    models: Models,
    ports: Ports,
    host?: ForeignHost,
    signal?: AbortSignal,
  ): Promise<Emulator> {
    const specifications = await Promise.all(definitions.map((text) => parseCard(text, models, signal)));
    const emulator = new Emulator();
    try {
      if (specifications.length > 0) await emulator.build(specifications, ports, host);
    } catch (error) {
      await emulator.close();
      throw error;
    }
    return emulator;
  }

  /** The cards, and the VFs that they have now. */
  get functions(): EmulatedFunction[] {
    return this.cards.flatMap((card) => card.functions);
  }

  /** Close the cards' ports first. */
  async close(): Promise<void> {
    const cards = this.cards.splice(0);
    for (const card of cards) await card.unplug();
    for (const card of cards) await card.destroy();
    for (const [address, cable] of this.cables)
      if (!cards.some((card) => card.address === address)) await cable.close();
    this.cables.clear();
    for (const kept of this.kept.values()) kept?.release();
    this.kept.clear();
    this.pool?.destroy();
    this.pool = undefined;
  }

  private async build(
    specifications: readonly CardSpecification[],
    ports: Ports,
    host: ForeignHost | undefined,
  ): Promise<void> {
    const bufferSize = HEADROOM + Math.max(...specifications.map(({ model }) => model.maxFrame));
    const pool = Mempool.create(`wires_${emulators++}`, {
      count: MBUFS_FOR_EACH_CARD * specifications.length,
      bufferSize,
    });
    this.pool = pool;
    for (const { address, model, wire, args } of specifications) {
      await within(`--emulate ${address}`, async () => {
        if (this.cables.has(address)) throw new BurstlineError("EEXIST", "there is already a card at that address");
        this.kept.set(address, model.keep?.(address, args));
        const toPort = wire?.bus === "vdev";
        this.cables.set(
          address,
          toPort ? await PortCable.attach(ports, wire, address, pool, model.maxFrame) : new DirectCable(address),
        );
      });
    }
    for (const { address, wire } of specifications) {
      if (wire?.bus === "pci")
        within(`--emulate ${address}`, () => this.directCable(address).join(this.directCable(wire.name)));
    }
    for (const each of specifications) {
      const cable = this.cables.get(each.address) as Cable;
      const isTaken = (address: string): boolean => this.functions.some((other) => other.address === address);
      const kept = this.kept.get(each.address)?.state;
      this.cards.push(new EmulatedCard(each, { cable, pool, host, kept, unit: unitOf(each, specifications), isTaken }));
    }
    for (const card of this.cards) await within(`--emulate ${card.address}`, () => card.plug());
  }

  private directCable(address: string): DirectCable {
    const cable = this.cables.get(address);
    if (cable instanceof DirectCable) return cable;
    throw new BurstlineError(
      "EINVAL",
      cable ? `${address} is wired to ${cable.title} already` : `no modelled card is at ${address}`,
    );
  }
}
