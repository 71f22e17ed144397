import {
  RSS_CONTEXT_ALLOC,
  RSS_CONTEXT_FREE,
  RSS_CONTEXT_SET_FLAGS,
  RSS_CONTEXT_SET_KEY,
  RSS_CONTEXT_SET_TABLE,
} from "@burstline/ef10-registers";
import type { FlowRss, RssType } from "@burstline/ethdev";
import { type Card, OWN_PORT } from "../card/card.ts";
import type { CardInfo } from "../card/card-info.ts";
import type { Values } from "../mcdi/message.ts";

export const RSS_KEY_SIZE = 40;
export const RSS_TABLE_SIZE = 128;

type Types = NonNullable<FlowRss["types"]>;

export interface Hashing {
  readonly types: Types;
  readonly key: Uint8Array;
  /** Each entry is added to the queue of the filter. */
  readonly table: readonly number[];
}

/** The bits of an RSS mode. */
const Input = { SOURCE: 1, DESTINATION: 2, SOURCE_PORT: 4, DESTINATION_PORT: 8 } as const;
const ADDRESSES = Input.SOURCE | Input.DESTINATION;
const EVERYTHING = ADDRESSES | Input.SOURCE_PORT | Input.DESTINATION_PORT;

export const NARROWING: Readonly<Record<string, number>> = {
  "l3-src-only": Input.DESTINATION,
  "l3-dst-only": Input.SOURCE,
  "l4-src-only": Input.DESTINATION_PORT,
  "l4-dst-only": Input.SOURCE_PORT,
};

export function rssTypesOf(info: CardInfo): RssType[] {
  const transports = info.has("RX_RSS_LIMITED") ? [] : info.has("ADDITIONAL_RSS_MODES") ? ["-tcp", "-udp"] : ["-tcp"];
  return ["ipv4", "ipv6"].flatMap((ip) => ["", "-frag", ...transports, "-other"].map((kind) => (ip + kind) as RssType));
}

function flagsFor(info: CardInfo, types: Types): Values<typeof RSS_CONTEXT_SET_FLAGS.request> {
  const has = (type: string): boolean => types.includes(type as RssType);
  // The card does not tell fragments from other packets without ports.
  const byAddress = (ip: string): boolean => has(ip) || has(`${ip}-frag`) || has(`${ip}-other`);
  if (!info.has("ADDITIONAL_RSS_MODES"))
    return {
      TOEPLITZ_IPV4_EN: byAddress("ipv4"),
      TOEPLITZ_TCPV4_EN: has("ipv4-tcp"),
      TOEPLITZ_IPV6_EN: byAddress("ipv6"),
      TOEPLITZ_TCPV6_EN: has("ipv6-tcp"),
    };
  // Asking for only the source and only the destination is asking for both.
  const leftOut = (layer: string): number =>
    has(`${layer}-src-only`) === has(`${layer}-dst-only`)
      ? 0
      : NARROWING[`${layer}-${has(`${layer}-src-only`) ? "src" : "dst"}-only`];
  const mode = (ip: string, transport?: string): number =>
    (has(`${ip}-${transport}`) ? EVERYTHING : byAddress(ip) ? ADDRESSES : 0) & ~(leftOut("l3") | leftOut("l4"));
  return {
    TCP_IPV4_RSS_MODE: mode("ipv4", "tcp"),
    UDP_IPV4_RSS_MODE: mode("ipv4", "udp"),
    OTHER_IPV4_RSS_MODE: mode("ipv4"),
    TCP_IPV6_RSS_MODE: mode("ipv6", "tcp"),
    UDP_IPV6_RSS_MODE: mode("ipv6", "udp"),
    OTHER_IPV6_RSS_MODE: mode("ipv6"),
  };
}

/** A key, a table and a choice of fields in the card, which filters name. */
export class RssContext {
  readonly id: number;
  private readonly card: Card;

  private constructor(card: Card, id: number) {
    this.card = card;
    this.id = id;
  }

  /** See `efx_mcdi_rss_context_alloc`. */
  static async create(card: Card, hashing: Hashing): Promise<RssContext> {
    const answer = await card.mcdi.call(RSS_CONTEXT_ALLOC, {
      UPSTREAM_PORT_ID: OWN_PORT,
      TYPE: RSS_CONTEXT_ALLOC.values.TYPE_EXCLUSIVE,
      NUM_QUEUES: card.queues,
    });
    const context = new RssContext(card, answer.get("RSS_CONTEXT_ID"));
    await context.set(hashing).catch((error) => context.free().then(() => Promise.reject(error)));
    return context;
  }

  /** See `efx_mcdi_rss_context_set_flags`, `efx_mcdi_rss_context_set_key` and `efx_mcdi_rss_context_set_table`. */
  async set({ types, key, table }: Partial<Hashing>): Promise<void> {
    const { mcdi, info } = this.card;
    const RSS_CONTEXT_ID = this.id;
    if (types) await mcdi.call(RSS_CONTEXT_SET_FLAGS, { RSS_CONTEXT_ID, ...flagsFor(info, types) });
    if (key) await mcdi.call(RSS_CONTEXT_SET_KEY, { RSS_CONTEXT_ID, TOEPLITZ_KEY: key });
    if (table) await mcdi.call(RSS_CONTEXT_SET_TABLE, { RSS_CONTEXT_ID, INDIRECTION_TABLE: Uint8Array.from(table) });
  }

  /** See `efx_mcdi_rss_context_free`. */
  async free(): Promise<void> {
    await this.card.mcdi.call(RSS_CONTEXT_FREE, { RSS_CONTEXT_ID: this.id });
  }
}
