import { type LinkState, sys } from "@burstline/linux/kit";
import { openPacketSocket, setMembership } from "./memberships.ts";

/** PACKET_MR_PROMISC and PACKET_MR_ALLMULTI. */
const KINDS = { promiscuous: 1, allMulticast: 2 } as const;

export type ReceiveMode = keyof typeof KINDS;

export const RECEIVE_MODES = Object.keys(KINDS) as readonly ReceiveMode[];

/**
 * Keeps an interface promiscuous, or taking all multicast, by a socket's memberships. The kernel counts those apart from
 * the administrator's flags and from other programs' wishes, and drops them with the socket, however the process ends.
 */
export class ReceiveModes {
  private fd: number | undefined;
  /** The index of the interface on which each was taken. */
  private readonly held = new Map<ReceiveMode, number>();

  hold(mode: ReceiveMode, { index, name }: LinkState): void {
    if (this.held.has(mode)) return;
    this.fd ??= openPacketSocket();
    setMembership(this.fd, { index, kind: KINDS[mode] }, true, `set ${mode}=true on ${name}`);
    this.held.set(mode, index);
  }

  release(mode: ReceiveMode): void {
    const index = this.held.get(mode);
    if (this.fd === undefined || index === undefined) return;
    setMembership(this.fd, { index, kind: KINDS[mode] }, false, `set ${mode}=false`);
    this.held.delete(mode);
  }

  close(): void {
    if (this.fd !== undefined) sys.close(this.fd);
    this.fd = undefined;
    this.held.clear();
  }
}
