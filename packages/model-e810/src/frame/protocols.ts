import { Protocol as CardProtocol } from "@burstline/ice-registers";

/** The card's numbers for headers, and two of the model's own for tags by their place, with their types. */
export const Protocol = { ...CardProtocol, FIRST_TAG: 240, SECOND_TAG: 241 } as const;

/** The EtherTypes that an outer tag can have. */
export const TAG_TYPES: readonly number[] = [0x8100, 0x88a8, 0x9100];

/** Steps from the first type of an IP header. An inner IPv4 header has the first seven again, and then IPv6 has. */
export const Step = {
  FRAGMENT: 0,
  OTHER: 1,
  UDP: 2,
  TCP: 4,
  SCTP: 5,
  ICMP: 6,
  PER_HEADER: 7,
  IN_IP: 7,
  TUNNEL: 21,
  BRIDGED: 36,
} as const;

/** As the parser's flags number them. */
export const Tunnel = { NONE: 0, VXLAN: 2, GENEVE: 3, GRE: 4, NVGRE: 5 } as const;

/** What GTP-U's PDU session container says, if there is one. */
export const GtpLink = { NONE: 0, DOWN: 1, UP: 2 } as const;

/** Some bits of a header that are hashed or compared. */
export interface HashWord {
  readonly protocol: number;
  readonly offset: number;
  readonly mask: number;
  /** For a symmetric hash, the position of the word that is folded into this one. */
  readonly partner?: number;
}
