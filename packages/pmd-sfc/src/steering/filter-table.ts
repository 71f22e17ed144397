import { FILTER_OP } from "@burstline/ef10-registers";
import { OWN_PORT } from "../card/card.ts";
import type { Mcdi } from "../mcdi/mcdi.ts";
import type { Values } from "../mcdi/message.ts";
import { keyOf, type Match, maskOf } from "./match.ts";

const { values: Value } = FILTER_OP;

const TUNNEL_TYPES = {
  vxlan: { VNI_TYPE: Value.VNI_TYPE_VXLAN },
  geneve: { VNI_TYPE: Value.VNI_TYPE_GENEVE },
  nvgre: { VSID_TYPE: Value.VSID_TYPE_NVGRE },
} as const;

export interface Target {
  /** Undefined drops. With a context, RSS adds an entry of its table to this. */
  readonly queue: number | undefined;
  readonly rssContext?: number | undefined;
  readonly mark?: number | "flag" | undefined;
}

/** Only one function can have a filter for a unicast address. Any number can subscribe to the other kinds. */
export function isExclusive({ values: { DST_MAC: mac, DST_IP: ip } }: Match): boolean {
  const isGroup = ip && (ip.length === 4 ? ip[0] >> 4 === 0xe : ip[0] === 0xff);
  return (mac !== undefined && !(mac[0] & 1)) || isGroup === false;
}

function actionsOf({ queue, rssContext, mark }: Target): Values<typeof FILTER_OP.request> {
  const marking = mark === "flag" ? Value.MATCH_ACTION_FLAG : Value.MATCH_ACTION_MARK;
  return {
    PORT_ID: OWN_PORT,
    RX_DEST: queue === undefined ? Value.RX_DEST_DROP : Value.RX_DEST_HOST,
    RX_QUEUE: queue,
    RX_MODE: rssContext === undefined ? Value.RX_MODE_SIMPLE : Value.RX_MODE_RSS,
    RX_CONTEXT: rssContext,
    TX_DEST: Value.TX_DEST_DEFAULT,
    MATCH_ACTION: mark === undefined ? Value.MATCH_ACTION_NONE : marking,
    MATCH_MARK_VALUE: mark === "flag" ? 0 : mark,
  };
}

/** The filters that the card has for this function. */
export class FilterTable {
  private readonly mcdi: Mcdi;
  private readonly installed = new Map<string, { match: Match; target: Target; handle: Buffer }>();

  constructor(mcdi: Mcdi) {
    this.mcdi = mcdi;
  }

  /**
   * Adds a filter, points it elsewhere with no frame lost, or with no target removes it. See `efx_mcdi_filter_op_add`
   * and `efx_mcdi_filter_op_delete`.
   */
  async set(match: Match, target: Target | undefined): Promise<void> {
    const key = keyOf(match);
    const present = this.installed.get(key);
    if (present?.target === target) return;
    if (!target) {
      const OP = isExclusive(match) ? Value.OP_REMOVE : Value.OP_UNSUBSCRIBE;
      await this.mcdi.call(FILTER_OP, { OP, HANDLE: present?.handle }, FILTER_OP.sizes.EXT_IN);
      this.installed.delete(key);
      return;
    }
    const subject = present
      ? { OP: Value.OP_REPLACE, HANDLE: present.handle }
      : {
          OP: isExclusive(match) ? Value.OP_INSERT : Value.OP_SUBSCRIBE,
          ...match.values,
          ...(match.tunnel && TUNNEL_TYPES[match.tunnel]),
        };
    const request = { ...subject, MATCH_FIELDS: maskOf(match), ...actionsOf(target) };
    const answer = await this.mcdi.call(FILTER_OP, request, FILTER_OP.sizes.V3_IN);
    this.installed.set(key, { match, target, handle: answer.bytesOf("HANDLE") });
  }

  async clear(): Promise<void> {
    for (const { match } of [...this.installed.values()]) await this.set(match, undefined);
  }
}
