// What rtnetlink tells of the far end of a veth pair.
import { BurstlineError } from "@burstline/config";
import { type LinkState, netlink } from "@burstline/linux/kit";

const RTM_GETLINK = 18;

enum Ifla {
  Mtu = 4,
  Link = 5,
  LinkNamespace = 37,
  TargetNamespace = 46,
}

function describe(index: number, namespace?: Buffer): Map<number, Buffer> {
  const message = new Uint8Array(Int32Array.of(0, index, 0, 0).buffer);
  const body = namespace ? [message, netlink.attribute(Ifla.TargetNamespace, namespace)] : [message];
  const [reply] = netlink.request({ type: RTM_GETLINK, body, attempt: `look up interface ${index}` });
  return netlink.parseAttributes(reply.subarray(message.length));
}

/** Undefined for any other kind of interface, and for a peer in a namespace that we may not look into. */
export function peerMtu({ kind, index }: LinkState): number | undefined {
  if (kind !== "veth") return undefined;
  try {
    const near = describe(index);
    const peer = near.get(Ifla.Link)?.readInt32LE();
    return peer ? describe(peer, near.get(Ifla.LinkNamespace)).get(Ifla.Mtu)?.readUInt32LE() : undefined;
  } catch (error) {
    if (!(error instanceof BurstlineError)) throw error;
    return undefined;
  }
}
