// The parser looks into VXLAN and GENEVE only on the UDP ports that are written into its spare entries.
import { BurstlineError } from "@burstline/config";
import type { CheckedItem, PortSettings } from "@burstline/ethdev";
import type { Commands } from "../card/resources.ts";
import { updatePackage } from "../ddp/download.ts";
import { boostSections } from "../ddp/sections.ts";
import type { Header } from "./header.ts";
import type { Match } from "./match.ts";
import { Shared, type Step } from "./placement.ts";

/** In an entry's key, the bits of the port that may be zero, and those that may be one. */
const Port = { ZEROS: 19, ONES: 39 } as const;

type AddedPorts = PortSettings["udpTunnelPorts"];
type Refuse = (reason: string) => never;

function refuseSetting(reason: string): never {
  throw new BurstlineError("EINVAL", `cannot set UDP tunnel ports: ${reason}`);
}

/** A port is open for as long as the user has it added, or a rule names it. */
export class TunnelPorts {
  private readonly admin: Commands;
  private readonly pf: number;
  private readonly spare: ReadonlyMap<string, Buffer>;
  private readonly open = new Shared<{ readonly label: string; readonly port: number }>();
  private readonly plain = new Shared<boolean>();
  /** How to let go of each port that the user has added. */
  private readonly added = new Map<string, Awaited<ReturnType<Step>>>();
  private setting: AddedPorts = [];

  constructor(admin: Commands, pf: number, spare: ReadonlyMap<string, Buffer>) {
    this.admin = admin;
    this.pf = pf;
    this.spare = spare;
  }

  /** The port's `udpTunnelPorts` setting: all of them, or those that it had. */
  async set(ports: AddedPorts): Promise<void> {
    try {
      await this.hold(ports);
      this.setting = ports;
    } catch (error) {
      await this.hold(this.setting);
      throw error;
    }
  }

  private async hold(ports: AddedPorts): Promise<void> {
    const wanted = new Map(ports.map((each) => [`${each.type} ${each.port}`, each]));
    for (const [name, release] of this.added) {
      if (wanted.has(name)) continue;
      this.added.delete(name);
      await release();
    }
    for (const [name, { type, port }] of wanted)
      if (!this.added.has(name)) this.added.set(name, await this.keepOpen(type, port, refuseSetting)());
  }

  /** A pattern that names no port for its tunnel takes one that the user has added, and so opens no other. */
  adopt(match: Match, pattern: readonly CheckedItem[]): void {
    const at = pattern.findIndex(({ type }) => type === match.tunnel);
    const added = this.setting.filter(({ type }) => type === match.tunnel).map(({ port }) => port);
    if (at < 0 || added.length === 0 || added.includes(match.tunnelPort as number)) return;
    if (pattern[at - 1]?.type === "udp" && pattern[at - 1].mask.subarray(2, 4).some(Boolean)) return;
    [match.tunnelPort] = added;
    match.headers[match.headers.findIndex(({ type }) => type === match.tunnel) - 1].bytes.writeUInt16BE(added[0], 2);
  }

  /** Opens the pattern's port if it is a tunnel's, and keeps it from being opened if it is not. */
  stepsFor({ tunnel, tunnelPort, transport, headers }: Match): Step[] {
    const header = headers.find(({ type }) => type === (tunnel ?? transport));
    if (header?.type === "udp") return [this.keepPlain(header)];
    if (!header || tunnelPort === undefined) return [];
    return [this.keepOpen(header.type, tunnelPort, (reason) => header.refuse(reason))];
  }

  /** A packet to an open port is no UDP packet to the card. */
  private keepPlain(udp: Header): Step {
    const port = udp.bytes.readUInt16BE(2);
    if (this.open.values().some((each) => each.port === port))
      udp.refuse(`the card takes port ${port} for a tunnel while a rule names that tunnel, or the port is added`);
    return this.plain.use(String(port), async () => ({ value: true, unmake: async () => {} }));
  }

  private keepOpen(tunnel: string, port: number, refuse: Refuse): Step {
    if (this.plain.get(String(port))) refuse(`another rule takes port ${port} for plain UDP`);
    const name = `${tunnel} ${port}`;
    const open = this.open.values();
    const own = [...this.spare].filter(([label]) => label.startsWith(`TNL_${tunnel.toUpperCase()}_PF${this.pf}_`));
    const free = own.find(([label]) => !open.some((each) => each.label === label));
    if (!this.open.get(name)) {
      if (open.some((each) => each.port === port)) refuse(`port ${port} carries another kind of tunnel`);
      if (!free) refuse(`the DDP package has room for ${own.length} ports of this tunnel`);
    }
    return this.open.use(name, () => this.openPort(free as [string, Buffer], port));
  }

  /** See `ice_create_tunnel` and `ice_destroy_tunnel`. */
  private async openPort([label, closed]: [string, Buffer], port: number) {
    const entry = Buffer.from(closed);
    entry.writeUInt16LE(port ^ 0xffff, Port.ZEROS);
    entry.writeUInt16LE(port, Port.ONES);
    await this.write(entry);
    return { value: { label, port }, unmake: () => this.write(closed) };
  }

  private write(entry: Buffer): Promise<void> {
    return updatePackage(this.admin, boostSections(entry));
  }
}
