// What the types of an rss action choose of one kind of packet. A PF and a VF read them alike.

export type HashField =
  | `eth.${"dst" | "src" | "type"}`
  | `${"s" | "c"}-vlan`
  | `ip.${"src" | "dst" | "checksum" | "id"}`
  | `l4.${"src" | "dst" | "checksum"}`
  | keyof typeof SESSIONS;

export interface HashedPacket {
  /** Of the IP header that is hashed. */
  readonly ip?: "ipv4" | "ipv6" | undefined;
  readonly kind: "frag" | "udp" | "tcp" | "sctp" | "other";
  /** The items that the pattern names. */
  readonly headers: ReadonlySet<string>;
}

/** The types that choose a session's number, and the item that has it. */
const SESSIONS = { gtpu: "gtpu", pppoe: "pppoes", pfcp: "pfcp", l2tpv3: "l2tpv3oip", esp: "esp", ah: "ah" } as const;
const IP_TYPE = /^ipv[46](-(frag|udp|tcp|sctp|other))?$/;

/** How much of an IPv6 address is hashed, if not all. */
export function prefixBits(types: readonly string[]): number | undefined {
  const prefix = types.find((type) => type.startsWith("l3-pre"));
  return prefix === undefined ? undefined : Number(prefix.slice("l3-pre".length));
}

/** With no `-only` type among theirs, all of the fields. */
function narrowed(types: readonly string[], onlyBy: Partial<Record<HashField, string>>): HashField[] {
  const fields = Object.keys(onlyBy) as HashField[];
  const chosen = fields.filter((field) => types.includes(onlyBy[field] as string));
  return chosen.length > 0 ? chosen : fields;
}

/**
 * In the order in which the card hashes them, which is that of Intel's `ice_flow_field`. Types that name kinds of IP
 * packet leave the other kinds with no fields.
 */
export function hashedFields(types: readonly string[], { ip, kind, headers }: HashedPacket): HashField[] {
  const has = (type: string): boolean => types.includes(type);
  const byKind = has(`${ip}-${kind}`);
  const byAddress = ip !== undefined && (byKind || has(ip));
  if (!byAddress && types.some((type) => IP_TYPE.test(type))) return [];
  const hasPorts = kind !== "frag" && kind !== "other";
  const macs = narrowed(types, { "eth.dst": "l2-dst-only", "eth.src": "l2-src-only" });
  const ends = narrowed(types, {
    "ip.src": "l3-src-only",
    "ip.dst": "l3-dst-only",
    "l4.src": "l4-src-only",
    "l4.dst": "l4-dst-only",
  });
  const choices: [chosen: boolean, ...fields: HashField[]][] = [
    [has("eth"), ...macs],
    [has("s-vlan") && headers.has("vlan"), "s-vlan"],
    [has("c-vlan") && headers.has("vlan"), "c-vlan"],
    [has("eth") && !ip && !headers.has("pppoes"), "eth.type"],
    [byAddress, ...ends.filter((field) => field.startsWith("ip."))],
    [has("ipv4-chksum") && ip === "ipv4", "ip.checksum"],
    // Beside the plain type, as in testpmd's `ip`, fragments stay with the rest of their flow.
    [byKind && kind === "frag" && !has(ip as string), "ip.id"],
    [byKind && hasPorts, ...ends.filter((field) => field.startsWith("l4."))],
    [has("l4-chksum") && hasPorts, "l4.checksum"],
    ...Object.entries(SESSIONS).map(([type, item]): [boolean, HashField] => [
      has(type) && headers.has(item),
      type as HashField,
    ]),
  ];
  return choices.flatMap(([chosen, ...fields]) => (chosen ? fields : []));
}
