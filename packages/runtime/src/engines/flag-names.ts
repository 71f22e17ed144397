// The lists of offload flags that DPDK prints, in its order.
import { RxFlag, TxFlag } from "@burstline/core";

function verdict(flags: number, name: "L4_CKSUM" | "IP_CKSUM" | "OUTER_L4_CKSUM", both: string): string {
  const [good, bad] = [flags & RxFlag[`${name}_GOOD`], flags & RxFlag[`${name}_BAD`]];
  return `${name}_${good && bad ? both : good ? "GOOD" : bad ? "BAD" : "UNKNOWN"}`;
}

export function rxFlagNames(flags: number): string[] {
  const set = (...names: (keyof typeof RxFlag)[]): string[] => names.filter((name) => flags & RxFlag[name]);
  return [
    ...set("VLAN", "RSS_HASH", "FDIR"),
    verdict(flags, "L4_CKSUM", "NONE"),
    verdict(flags, "IP_CKSUM", "NONE"),
    ...set("OUTER_IP_CKSUM_BAD", "VLAN_STRIPPED", "FDIR_ID", "QINQ_STRIPPED", "LRO", "QINQ"),
    verdict(flags, "OUTER_L4_CKSUM", "INVALID"),
  ].map((name) => `RTE_MBUF_F_RX_${name}`);
}

export function txFlagNames(flags: number): string[] {
  type Name = keyof typeof TxFlag;
  const set = (...names: Name[]): string[] => names.filter((name) => flags & TxFlag[name]);
  const field = (mask: number): string[] =>
    (Object.keys(TxFlag) as Name[]).filter((name) => !name.endsWith("_MASK") && TxFlag[name] === (flags & mask));
  return [
    ...set("VLAN", "IP_CKSUM"),
    field(TxFlag.L4_MASK)[0] ?? "L4_NO_CKSUM",
    ...set("TCP_SEG", "IPV4", "IPV6", "OUTER_IP_CKSUM", "OUTER_IPV4", "OUTER_IPV6"),
    ...field(TxFlag.TUNNEL_MASK),
    ...set("QINQ", "UDP_SEG", "OUTER_UDP_CKSUM"),
  ].map((name) => `RTE_MBUF_F_TX_${name}`);
}
