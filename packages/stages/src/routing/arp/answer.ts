import { arp, ethernet, mbuf } from "@burstline/core";
import type { StageNode } from "@burstline/graph";
import { defineStage, objectArgs } from "@burstline/graph";
import { checked, edges } from "../../options.ts";
import { ticksOf } from "../../ticks.ts";
import { checkAddresses, isGroupMac, isUnicast, OwnAddresses, type PortAddress, placeMac } from "../addresses.ts";
import { addressOfTable, Neighbours, type NeighbourTable } from "./neighbour-table.ts";

interface AnswerArpOptions {
  readonly addresses: readonly PortAddress[];
  readonly neighbours: NeighbourTable;
  /** The default is "back". */
  readonly to?: string;
}

function turnRound(frame: number, request: number, ownMac: number): void {
  const asker = arp.senderIp(request) | 0;
  ethernet.copyAddress(ethernet.destination(frame), arp.senderMac(request));
  ethernet.copyAddress(ethernet.source(frame), ownMac);
  ethernet.copyAddress(arp.targetMac(request), arp.senderMac(request));
  ethernet.copyAddress(arp.senderMac(request), ownMac);
  arp.setSenderIp(request, arp.targetIp(request) | 0);
  arp.setTargetIp(request, asker);
  arp.setOperation(request, arp.REPLY);
}

export const answerArpStage = defineStage({
  name: "answer-arp",
  acceptsOffloads: true,
  args: objectArgs<{ addresses: readonly PortAddress[]; table: number }>(),
  drops: ["reply", "not-for-us", "bad-arp"],
  create({ args: { addresses, table }, drops, ingress, clock, allocate }) {
    const own = OwnAddresses.of(addresses);
    const neighbours = new Neighbours(table, allocate);
    const ownMac = placeMac(allocate, ingress?.mac);

    const isSound = (header: number): boolean =>
      (arp.operation(header) === arp.REQUEST || arp.operation(header) === arp.REPLY) &&
      !isGroupMac(arp.senderMac(header)) &&
      !own.has(arp.senderIp(header) | 0);

    return (burst) => {
      const now = ticksOf(clock);
      for (let i = 0; i < burst.count; i++) {
        const m = burst.at(i);
        const header = arp.of(m);
        if (header === 0 || !isSound(header)) {
          burst.drop(i, drops["bad-arp"]);
          continue;
        }
        const port = ingress?.port ?? mbuf.port(m);
        const sender = arp.senderIp(header) | 0;
        const isRequest = arp.operation(header) === arp.REQUEST;
        const asksUs = isRequest && own.isOn(port, arp.targetIp(header) | 0);
        // A host that is probing for a conflict has no address yet (RFC 5227).
        if (isUnicast(sender)) neighbours.learn(port, sender, arp.senderMac(header), asksUs, now);
        if (asksUs) turnRound(mbuf.data(m), header, ownMac);
        else burst.drop(i, isRequest ? drops["not-for-us"] : drops.reply);
      }
    };
  },
});

/** Answers ARP requests for the addresses of the port that they came in on, and learns neighbours from all ARP. */
export function answerArp(options: AnswerArpOptions): StageNode {
  return checked("answerArp", options, ["addresses", "neighbours", "to"], () => {
    const { addresses, neighbours, to = "back" } = options;
    checkAddresses(addresses);
    return { stage: answerArpStage, args: { addresses, table: addressOfTable(neighbours) }, to: edges(to) };
  });
}
