import { setTimeout as sleep } from "node:timers/promises";
import type { PortSetup } from "@burstline/ethdev";
import { log } from "../log.ts";
import type { BondMember } from "../member.ts";
import type { LacpHost } from "./host.ts";
import type { LacpLink } from "./link.ts";
import { decodePdu, encodePdu, LacpState } from "./pdu.ts";
import type { LacpMemberStatus } from "./status.ts";
import { LacpSystem } from "./system.ts";
import { Transport } from "./transport.ts";

interface Attachment {
  readonly link: LacpLink;
  readonly stopUsing: () => void;
  /** The last thing that the log was told. */
  condition?: string;
}

/** What a user has to mend. */
function faultOf(link: LacpLink, { lent }: BondMember): string | undefined {
  if (link.isLoopedBack)
    return "carries nothing: its partner has this bond's address. It is looped back, or one end needs another mac";
  return lent.link.up && !link.isEnabled ? "carries nothing: it is half duplex" : undefined;
}

/** Runs LACP for a started bond, on the main thread. */
export class Agent {
  readonly transport: Transport;
  private readonly bond: LacpHost;
  private readonly system: LacpSystem;
  private readonly attached = new Map<BondMember, Attachment>();
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;
  private lastFailure: string | undefined;

  constructor(bond: LacpHost, setup: PortSetup) {
    this.bond = bond;
    this.system = new LacpSystem(bond.address, bond.lacpConfig);
    this.transport = new Transport(bond, setup, performance.now());
    this.update();
    this.schedule(0);
  }

  /** Takes in the bond's members, links and settings as they are now. The lcores follow at once. */
  update(now = performance.now()): void {
    const { bond, system, attached } = this;
    const { present } = bond;
    for (const member of attached.keys()) if (!present.includes(member)) this.detach(member);
    for (const member of present) if (!attached.has(member)) this.attach(member);
    system.config = bond.lacpConfig;
    system.setSystem(bond.address, now);
    for (const [{ lent }, { link }] of attached) link.setLink(lent.link, now);
    system.run(now);
    for (const [member, attachment] of attached) this.publish(member, attachment);
  }

  /** Asks the partner to stop sending on a member, which receives until it has, or for a fast period and a little. */
  async withdraw(member: BondMember): Promise<void> {
    const link = this.attached.get(member)?.link;
    if (!link) return;
    const { fastPeriodicMs, updateTimeoutMs } = this.bond.lacpConfig;
    const isSentTo = (): boolean => (link.partner.state & LacpState.DISTRIBUTING) !== 0 && !this.isStopped;
    const deadline = performance.now() + fastPeriodicMs;
    link.withdraw(performance.now());
    await this.exchange({ urgent: true });
    while (isSentTo() && performance.now() < deadline) await sleep(updateTimeoutMs);
    if (link.hasPartner) await sleep(updateTimeoutMs);
  }

  /** The members are still started, and no lcore has their queues. */
  async stop(): Promise<void> {
    for (const { link } of this.attached.values()) link.withdraw(performance.now());
    await this.exchange({ urgent: true });
    this.isStopped = true;
    clearTimeout(this.timer);
    await this.transport.release();
    for (const member of this.attached.keys()) this.detach(member);
    this.transport.destroy();
  }

  status(): LacpMemberStatus[] {
    const ports = new Map([...this.attached].map(([{ lent }, { link }]) => [link, lent]));
    return [...ports]
      .filter(([, port]) => port.link.up)
      .map(([link, port]) => ({
        port: port.id,
        aggregator: (ports.get(this.system.aggregatorOf(link)) ?? port).id,
        selection: link.selected,
        collecting: link.isCollecting,
        distributing: link.isDistributing,
        actor: link.actor,
        partner: link.partner,
      }));
  }

  private schedule(milliseconds: number): void {
    const round = async (): Promise<void> => {
      await this.exchange();
      if (!this.isStopped) this.schedule(this.bond.lacpConfig.updateTimeoutMs);
    };
    this.timer = setTimeout(round, milliseconds).unref();
  }

  /** One round: receive, run the machines, and send. A driver that fails in it is tried again in the next. */
  private async exchange({ urgent = false } = {}): Promise<void> {
    const { transport } = this;
    try {
      if (!this.isStopped) await transport.open();
      if (this.isStopped) return;
      const now = performance.now();
      transport.collect(now);
      for (const [member, { link }] of this.attached)
        for (const pdu of transport.take(member).map(decodePdu)) if (pdu) link.receive(pdu, now);
      this.update(now);
      for (const [member, { link }] of this.attached) {
        const frames = link.transmit(now).map((pdu) => encodePdu(pdu, member.lent.settings.macAddress));
        transport.post(member, frames);
      }
      transport.dispatch({ urgent });
    } catch (error) {
      const { message } = error as Error;
      if (message !== this.lastFailure) log.error(`${this.bond.name}: LACP: ${message}`);
      this.lastFailure = message;
    }
  }

  private attach(member: BondMember): void {
    const { transport } = this;
    const mailbox = transport.mailboxOf(member);
    mailbox.clear();
    mailbox.collecting = false;
    void transport.release();
    // DPDK numbers its links so, since the standard has no port 0.
    const link = this.system.add(member.lent.id + 1);
    this.attached.set(member, { link, stopUsing: member.lent.use(() => transport.release()) });
  }

  private detach(member: BondMember): void {
    const { link, stopUsing } = this.attached.get(member) as Attachment;
    const mailbox = this.transport.mailboxOf(member);
    mailbox.distributing = false;
    mailbox.posted = false;
    this.attached.delete(member);
    this.system.remove(link);
    void this.transport.release().then(stopUsing);
  }

  private publish(member: BondMember, attachment: Attachment): void {
    const { link } = attachment;
    const mailbox = this.transport.mailboxOf(member);
    mailbox.distributing = link.isDistributing;
    // What came before a link was lost, or before the partner knew that it was withdrawn, is still to be delivered.
    if (!member.isUp) mailbox.clear();
    else if (!link.isWithdrawn) mailbox.collecting = link.isCollecting;
    const fault = faultOf(link, member);
    const condition = fault ?? (link.isDistributing ? "is distributing" : "is not distributing");
    if (condition !== attachment.condition && (fault || attachment.condition))
      log[fault ? "warning" : "info"](`${this.bond.name}: port ${member.lent.id} ${condition}`);
    attachment.condition = condition;
  }
}
