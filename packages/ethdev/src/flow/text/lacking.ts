// The words of DPDK 22.11's flow grammar that we have nothing for. They are refused by name, not as bad syntax.

const names = (list: string): readonly string[] => list.split(/\s+/);

export const LACKING_ITEMS = names(`invert port_id mark e_tag mpls fuzzy gtp vxlan-gpe ipv6_ext icmp6_nd_ns icmp6_nd_na
  icmp6_nd_opt icmp6_nd_opt_sla_eth icmp6_nd_opt_tla_eth meta gre_key gre_option higig2 tag ecpri geneve-opt integrity
  conntrack port_representor represented_port flex meter`);

export const LACKING_FIELDS: Readonly<Record<string, readonly string[]>> = { any: ["num"] };

export const LACKING_ACTIONS = names(`jump pf port_id meter_mark of_dec_nw_ttl of_pop_vlan of_push_vlan
  of_set_vlan_vid of_set_vlan_pcp of_pop_mpls of_push_mpls vxlan_encap vxlan_decap nvgre_encap nvgre_decap l2_encap
  l2_decap mplsogre_encap mplsogre_decap mplsoudp_encap mplsoudp_decap set_ipv4_src set_ipv4_dst set_ipv6_src
  set_ipv6_dst set_tp_src set_tp_dst mac_swap dec_ttl set_ttl set_mac_src set_mac_dst inc_tcp_seq dec_tcp_seq
  inc_tcp_ack dec_tcp_ack raw_encap raw_decap modify_field send_to_kernel set_tag set_meta set_ipv4_dscp set_ipv6_dscp
  age age_update sample conntrack conntrack_update indirect`);

export const LACKING_RSS_TYPES = names(
  "tunnel l2-payload ipv6-ex ipv6-tcp-ex ipv6-udp-ex port vxlan geneve nvgre ecpri mpls",
);
