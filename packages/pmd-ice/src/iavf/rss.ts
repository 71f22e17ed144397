import { BurstlineError } from "@burstline/config";
import type { RssType } from "@burstline/ethdev";
import { HashEnableBit } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import type { Mailbox, Operation } from "./mailbox.ts";

const MAX_SIZE = 2048;

/** The 800 series hashes the addresses of every IP packet for either of the last two bits of a family. */
const BITS: Readonly<Record<RssType, readonly (keyof typeof HashEnableBit)[]>> = {
  ipv4: ["NONF_IPV4_OTHER", "FRAG_IPV4"],
  "ipv4-tcp": ["NONF_IPV4_TCP"],
  "ipv4-udp": ["NONF_IPV4_UDP"],
  "ipv4-sctp": ["NONF_IPV4_SCTP"],
  "ipv4-other": ["NONF_IPV4_OTHER"],
  "ipv4-frag": ["FRAG_IPV4"],
  ipv6: ["NONF_IPV6_OTHER", "FRAG_IPV6"],
  "ipv6-tcp": ["NONF_IPV6_TCP"],
  "ipv6-udp": ["NONF_IPV6_UDP"],
  "ipv6-sctp": ["NONF_IPV6_SCTP"],
  "ipv6-other": ["NONF_IPV6_OTHER"],
  "ipv6-frag": ["FRAG_IPV6"],
};

/** The PF programs a VF's hashing. */
export class Rss {
  readonly keySize: number;
  readonly tableSize: number;
  private readonly mailbox: Mailbox;
  private readonly vsi: number;

  constructor(mailbox: Mailbox, vsi: number, keySize: number, tableSize: number) {
    if (Math.max(keySize, tableSize) > MAX_SIZE)
      throw new BurstlineError("EIO", `the PF asks for an RSS key of ${keySize} bytes and a table of ${tableSize}`);
    this.mailbox = mailbox;
    this.vsi = vsi;
    this.keySize = keySize;
    this.tableSize = tableSize;
  }

  /** See `iavf_configure_rss_key`. */
  setKey(key: Uint8Array): Promise<void> {
    return this.sendBytes("CONFIG_RSS_KEY", key);
  }

  /** See `iavf_configure_rss_lut`. */
  setTable(table: readonly number[]): Promise<void> {
    return this.sendBytes("CONFIG_RSS_LUT", table);
  }

  /** See `iavf_set_hena`. */
  async setTypes(types: readonly RssType[]): Promise<void> {
    const bits = types.flatMap((type) => BITS[type]).map((name) => [HashEnableBit[name], 1, 1] as const);
    await this.mailbox.send("SET_RSS_HENA", packFields(8, ...bits));
  }

  private sendBytes(operation: Operation, bytes: Iterable<number>): Promise<void> {
    return this.mailbox.sendList(
      operation,
      this.vsi,
      Array.from(bytes, (byte) => Uint8Array.of(byte)),
    );
  }
}
