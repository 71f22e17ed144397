import { arena, type Color, ethernet, ipv4, ipv6, vlan } from "@burstline/core";
import { MeterWord, Protocol, TABLE_BYTES } from "../../meter/layout.ts";
import { Has, INNER_SHIFT, Layer, Row } from "./layout.ts";

const { i32, u8 } = arena;

const ABSENT = -1;
const IP = Has.Ipv4 | Has.Ipv6;

function dscpOf(layer: number, has: number): number {
  if ((has & IP) === 0) return ABSENT;
  const header = i32[layer + Layer.Network];
  return (has & Has.Ipv4 ? ipv4.typeOfService(header) : ipv6.trafficClass(header)) >> 2;
}

/** The PCP and the DEI of a layer's first tag, or of its second if that is wanted and there. */
function priorityOf(layer: number, has: number, second: boolean): number {
  if ((has & Has.Vlan) === 0) return ABSENT;
  const tag = i32[layer + Layer.Eth] + ethernet.LENGTH + (second && has & Has.SecondVlan ? vlan.LENGTH : 0);
  return u8[tag] >> 4;
}

/** Where a packet is in a protocol's table. */
function indexOf(row: number, protocol: Protocol): number {
  const has = i32[row + Row.Has];
  const inner = has >> INNER_SHIFT;
  if (protocol === Protocol.InnerIp && inner & IP) return dscpOf(row + Row.Inner, inner);
  if (protocol === Protocol.InnerIp || protocol === Protocol.OuterIp) return dscpOf(row + Row.Outer, has);
  if (protocol === Protocol.InnerVlan && inner & Has.Vlan) return priorityOf(row + Row.Inner, inner, true);
  return priorityOf(row + Row.Outer, has, protocol === Protocol.InnerVlan);
}

/** What a meter's tables say of a packet. Both are given by their first word. */
export function inputColor(meter: number, row: number): Color {
  for (let rank = 0; rank < i32[meter + MeterWord.ProtocolCount]; rank++) {
    const protocol = i32[meter + MeterWord.Protocols + rank];
    const index = indexOf(row, protocol);
    if (index !== ABSENT) return u8[4 * (meter + MeterWord.Tables) + TABLE_BYTES * protocol + index] as Color;
  }
  return i32[meter + MeterWord.DefaultColor] as Color;
}
