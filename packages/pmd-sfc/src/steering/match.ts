// What a filter compares. The card knows only some sets of fields, and which they are depends on its firmware.
import { FILTER_OP, GET_PARSER_DISP_INFO } from "@burstline/ef10-registers";
import type { Card } from "../card/card.ts";
import { tolerating } from "../mcdi/command-error.ts";

export type ValueField =
  | `${"SRC" | "DST"}_${"MAC" | "IP" | "PORT"}`
  | `${"OUTER" | "INNER"}_VLAN`
  | "ETHER_TYPE"
  | "IP_PROTO"
  | "VNI_OR_VSID"
  | "IFRM_DST_MAC";

/** These take the unicast or multicast frames that no other filter wants. IFRM is the frame in a tunnel. */
export type CastField = `${"" | "IFRM_"}UNKNOWN_${"UCAST" | "MCAST"}_DST`;

export const TUNNELS = ["vxlan", "geneve", "nvgre"] as const;
export type Tunnel = (typeof TUNNELS)[number];

export interface Match {
  /** By the vendor's names, as they are on the wire. */
  readonly values: { readonly [Name in ValueField]?: Uint8Array };
  readonly casts: readonly CastField[];
  /** A frame that the card takes for a tunnel's meets only the filters that name one. */
  readonly tunnel?: Tunnel | undefined;
}

export const ETHER_TYPES = { ipv4: Uint8Array.of(0x08, 0x00), ipv6: Uint8Array.of(0x86, 0xdd) } as const;
export const IP_PROTOCOLS = { tcp: 6, udp: 17, vxlan: 17, geneve: 17, nvgre: 47 } as const;

export const fieldsOf = ({ values, casts }: Match): (ValueField | CastField)[] => [
  ...(Object.keys(values) as ValueField[]),
  ...casts,
];

/** FILTER_OP's MATCH_FIELDS. */
export function maskOf(match: Match): number {
  const { request } = FILTER_OP;
  return fieldsOf(match).reduce((mask, name) => mask + 2 ** (request[`MATCH_${name}`][0] - request.MATCH_FIELDS[0]), 0);
}

/** Equal for matches that the card cannot have twice. */
export function keyOf(match: Match): string {
  const values = Object.entries(match.values).map(([name, value]) => `${name}=${Buffer.from(value).toString("hex")}`);
  return [match.tunnel, ...values.sort(), ...match.casts.toSorted()].join();
}

export type MatchSupport = (match: Match) => boolean;

/** See `efx_mcdi_get_parser_disp_info`. */
export async function readMatchSupport({ mcdi, info }: Card): Promise<MatchSupport> {
  const list = async (OP: number): Promise<number[]> => {
    const answer = await mcdi.call(GET_PARSER_DISP_INFO, { OP });
    const count = Math.min(answer.get("NUM_SUPPORTED_MATCHES"), answer.bytes.length / 4);
    return Array.from({ length: count }, (_, index) => answer.get("SUPPORTED_MATCHES", index));
  };
  const { OP_GET_SUPPORTED_RX_MATCHES, OP_GET_SUPPORTED_ENCAP_RX_MATCHES } = GET_PARSER_DISP_INFO.values;
  const plain = await list(OP_GET_SUPPORTED_RX_MATCHES);
  const tunnelled = info.has("VXLAN_NVGRE")
    ? await list(OP_GET_SUPPORTED_ENCAP_RX_MATCHES).catch(tolerating("EINVAL"))
    : undefined;
  return (match) => (match.tunnel ? (tunnelled ?? []) : plain).includes(maskOf(match));
}
