import { arena, checksum, ethernet, IpProtocol, icmp, ipv4, type Mbuf, mbuf } from "@burstline/core";
import type { StageBurst, StageNode } from "@burstline/graph";
import { defineStage } from "@burstline/graph";
import { checked, edges } from "../options.ts";
import { destinationOf, sourceOf } from "./addresses.ts";
import { Fragmenter, mtuOf } from "./fragments.ts";
import { isIntact } from "./intact.ts";

const { u8 } = arena;

/** Room for more VLAN tags than any network has. */
const MAX_LINK_HEADER = 64;

const messageLength = (header: number): number => ipv4.totalLength(header) - ipv4.headerLength(header);

/** The reply has none of the request's IP options, so its headers move up to the message. Returns its IP header. */
function turnRound(m: Mbuf, header: number): number {
  const message = ipv4.payload(header);
  const reply = message - ipv4.LENGTH;
  const typeOfService = ipv4.typeOfService(header);
  const identification = ipv4.identification(header);
  const length = messageLength(header);
  ipv4.write(reply, destinationOf(header), sourceOf(header), IpProtocol.ICMP, length);
  u8[reply + 1] = typeOfService;
  ipv4.setIdentification(reply, identification);
  ipv4.updateChecksum(reply);
  if (reply !== header) {
    u8.copyWithin(mbuf.data(m) + reply - header, mbuf.data(m), header);
    mbuf.adjust(m, reply - header);
  }
  ethernet.swapAddresses(mbuf.data(m));
  icmp.setType(message, icmp.ECHO_REPLY);
  icmp.setChecksum(message, 0);
  icmp.setChecksum(message, checksum.finish(checksum.sumPacket(m, message - mbuf.data(m), length)));
  return reply;
}

export const answerEchoStage = defineStage({
  name: "answer-echo",
  acceptsOffloads: true,
  outputs: "any",
  drops: ["not-echo", "fragment", "bad-checksum", "no-mbuf"],
  counters: ["fragmented"],
  create(context) {
    const { outputs, drops } = context;
    const mtu = mtuOf(context.egress);
    const fragmenter = new Fragmenter(context.pool, context.allocate(MAX_LINK_HEADER + mtu));

    const answer = (burst: StageBurst, index: number, request: number): void => {
      const m = burst.at(index);
      const reply = turnRound(m, request);
      if (ipv4.totalLength(reply) > mtu && reply - mbuf.data(m) <= MAX_LINK_HEADER)
        fragmenter.cut(burst.take(index), reply, mtu, outputs.out, context);
    };

    return (burst) => {
      for (let i = 0; i < burst.count; i++) {
        const m = burst.at(i);
        const header = ipv4.of(m);
        const message = header === 0 ? 0 : icmp.of(m);
        if (header !== 0 && ipv4.isFragment(header)) burst.drop(i, drops.fragment);
        else if (message === 0 || icmp.type(message) !== icmp.ECHO_REQUEST) {
          if (outputs.other === undefined) burst.drop(i, drops["not-echo"]);
          else burst.send(i, outputs.other);
        } else if (isIntact(m, header)) answer(burst, i, header);
        else burst.drop(i, drops["bad-checksum"]);
      }
    };
  },
});

/** Answers pings, whatever address they are for, in fragments if need be. Other packets go to `other`, or else are dropped. */
export function answerEcho(options: { readonly to?: string; readonly other?: string } = {}): StageNode {
  return checked("answerEcho", options, ["to", "other"], () => ({
    stage: answerEchoStage,
    to: edges(options.to ?? "back", { other: options.other }),
  }));
}
