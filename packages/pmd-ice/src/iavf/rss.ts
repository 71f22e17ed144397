import { BurstlineError } from "@burstline/config";
import { RSS_TYPES, type RssType } from "@burstline/ethdev";
import { HashEnableBit, type VirtchnlHeaderName } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import type { Entry } from "../flow/placement.ts";
import { packHashing } from "./flow/hash-rule.ts";
import { packHeaders } from "./flow/messages.ts";
import { log } from "./log.ts";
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

const TRANSPORT = /-(tcp|udp|sctp)$/;

function transportRule(type: RssType): Buffer {
  const [ip, transport] = type.toUpperCase().split("-") as VirtchnlHeaderName[];
  return packHashing(
    packHeaders([
      { name: ip, fields: ["SRC", "DST"] },
      { name: transport, fields: ["SRC_PORT", "DST_PORT"] },
    ]),
  );
}

/** The PF programs a VF's hashing. */
export class Rss {
  readonly keySize: number;
  readonly tableSize: number;
  private readonly mailbox: Mailbox;
  private readonly vsi: number;
  private readonly hasRules: boolean;
  private readonly rules = new Set<Buffer>();
  private portRules: readonly Buffer[] = [];

  constructor(mailbox: Mailbox, vsi: number, keySize: number, tableSize: number, hasRules: boolean) {
    if (Math.max(keySize, tableSize) > MAX_SIZE)
      throw new BurstlineError("EIO", `the PF asks for an RSS key of ${keySize} bytes and a table of ${tableSize}`);
    this.mailbox = mailbox;
    this.vsi = vsi;
    this.hasRules = hasRules;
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

  /**
   * In the mask, a transport's bit also has the addresses of all other packets hashed. So a transport whose version of
   * IP is not among the types gets a configuration instead. See `iavf_set_hena` and `iavf_rss_hash_set`.
   */
  async setTypes(types: readonly RssType[]): Promise<void> {
    const hasAddresses = (ip: string): boolean => types.some((type) => type.startsWith(ip) && !TRANSPORT.test(type));
    const apart = this.hasRules ? types.filter((type) => !hasAddresses(type.split("-")[0])) : [];
    const names = types.flatMap((type) => (apart.includes(type) ? [] : BITS[type]));
    const mask = packFields(8, ...names.map((name) => [HashEnableBit[name], 1, 1] as const));
    try {
      await this.mailbox.send("SET_RSS_HENA", mask);
    } catch (error) {
      if (!(error instanceof BurstlineError) || error.code !== "ENOTSUP") throw error;
      // Linux 6.1 does not have the message.
      if (RSS_TYPES.some((type) => !types.includes(type)))
        log.notice(
          `${this.mailbox.hardware.pci.address}: RSS types have no effect: the PF's driver hashes all addresses and ports`,
        );
      return;
    }
    this.portRules = apart.map(transportRule);
    await this.sendRules();
  }

  /** It takes a virtchnl_rss_cfg. See `iavf_add_del_rss_cfg`. */
  async addRule(rule: Buffer): Promise<Entry> {
    await this.mailbox.send("ADD_RSS_CFG", rule);
    this.rules.add(rule);
    return {
      remove: async () => {
        await this.mailbox.send("DEL_RSS_CFG", rule);
        this.rules.delete(rule);
        await this.sendRules();
      },
    };
  }

  /**
   * The PF drops them all for a new mask. For a new rule it drops the one for the same packets, and does not bring
   * that back.
   */
  private async sendRules(): Promise<void> {
    for (const rule of [...this.portRules, ...this.rules]) await this.mailbox.send("ADD_RSS_CFG", rule);
  }

  private sendBytes(operation: Operation, bytes: Iterable<number>): Promise<void> {
    return this.mailbox.sendList(
      operation,
      this.vsi,
      Array.from(bytes, (byte) => Uint8Array.of(byte)),
    );
  }
}
