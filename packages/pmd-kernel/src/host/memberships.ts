import { type MacAddress, macBytes } from "@burstline/config";
import type { Device } from "@burstline/ethdev";
import { checkCall, Flag, missingCapabilities, sys } from "@burstline/linux/kit";

const AF_PACKET = 17;
const SOL_PACKET = 263;
const PACKET_ADD_MEMBERSHIP = 1;
const PACKET_DROP_MEMBERSHIP = 2;
const PACKET_MR_MULTICAST = 0;
const PACKET_MR_UNICAST = 3;

/** Opens a socket that receives nothing until it is bound with a protocol. */
export function openPacketSocket(): number {
  const type = Flag.SOCK_RAW | Flag.O_NONBLOCK | Flag.O_CLOEXEC;
  return checkCall(sys.socket(AF_PACKET, type, 0), "open a packet socket", {
    EPERM: missingCapabilities("CAP_NET_RAW"),
    EAFNOSUPPORT: "this kernel has no CONFIG_PACKET; try `modprobe af_packet`",
  });
}

interface Membership {
  readonly index: number;
  /** One of PACKET_MR_*. */
  readonly kind: number;
  readonly mac?: MacAddress;
}

export function setMembership(fd: number, { index, kind, mac }: Membership, joined: boolean, attempt: string): void {
  const address = mac === undefined ? [] : macBytes(mac);
  // struct packet_mreq
  const request = new Uint8Array(Int32Array.of(index, kind | (address.length << 16), 0, 0).buffer);
  request.set(address, 8);
  const option = joined ? PACKET_ADD_MEMBERSHIP : PACKET_DROP_MEMBERSHIP;
  checkCall(sys.setsockopt(fd, SOL_PACKET, option, request, request.length), attempt);
}

/**
 * Has an interface's own filter let in the port's further addresses, which it would drop when it is not promiscuous.
 * A socket holds each list, so the kernel forgets it when that closes, however the process ends.
 */
export class Memberships {
  private readonly index: number;
  private readonly sockets = new Map<number, number>();

  constructor(index: number) {
    this.index = index;
  }

  get apply(): Device["apply"] {
    return {
      extraMacAddresses: (macs) => this.replace(PACKET_MR_UNICAST, macs),
      multicastAddresses: (macs) => this.replace(PACKET_MR_MULTICAST, macs),
    };
  }

  close(): void {
    for (const fd of this.sockets.values()) sys.close(fd);
    this.sockets.clear();
  }

  private replace(kind: number, macs: readonly MacAddress[]): void {
    const fd = openPacketSocket();
    try {
      for (const mac of macs) setMembership(fd, { index: this.index, kind, mac }, true, `receive for ${mac}`);
    } catch (error) {
      sys.close(fd);
      throw error;
    }
    const old = this.sockets.get(kind);
    if (old !== undefined) sys.close(old);
    this.sockets.set(kind, fd);
  }
}
