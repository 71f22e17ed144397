// Where our start-up differs from DPDK's, and why a card should not mind. `dpdk` and `ours` list facts, as facts.js words
// them, that only that driver gives. "Linux" is Intel's driver for it.

export const PF = [
  {
    why: "We poll for events, and take no interrupts",
    dpdk: ["GLINT_DYN_CTL = 0x18", "PFINT_OICR_ENA = 0xfffffffe"],
  },
  {
    why: "DPDK gives the flow director's queue a vector of its own. All of ours share one, which only keeps time",
    dpdk: ["QINT_RQCTL = 0x40000101", "QINT_TQCTL = 0x40000101"],
  },
  {
    why: "The PF's mailbox is for serving VFs. DPDK opens it and never reads it",
    dpdk: [
      "PF_MBX_ARQBAH",
      "PF_MBX_ARQBAL",
      "PF_MBX_ARQLEN = 0x80000020",
      "PF_MBX_ATQBAH",
      "PF_MBX_ATQBAL",
      "PF_MBX_ATQLEN = 0x80000020",
    ],
  },
  {
    why: "DPDK reads each node of the scheduler back for its own copy of the tree. We need only their numbers",
    dpdk: ["GET_SCHED_ELEMS"],
  },
  {
    why: "We close with a PF reset, which frees VSIs. DPDK frees them one by one",
    dpdk: ["FREE_VSI 0380", "FREE_VSI 0480"],
  },
  {
    why: "We keep a profile's TCAM entries for the next rule, and free the profiles that the port's hash no longer needs",
    dpdk: ["FREE_RES type=0x59", "FREE_RES type=0x61"],
    ours: ["FREE_RES type=0x60"],
  },
  {
    why: "We subscribe to a recipe where the firmware can, as Linux does, and so can give it back",
    dpdk: ["ALLOC_RES type=0x85 count=1"],
    ours: ["ALLOC_RES type=0x4005 count=1", "FREE_RES type=0x5"],
  },
  {
    why: "We take a block of counters at the first rule that counts",
    dpdk: ["ALLOC_RES type=0x21 count=1"],
  },
  {
    why: "We start from the PHY's default configuration, as later DPDK does, and ask what the port can do with no module",
    dpdk: ["GET_PHY_CAPS 000002"],
    ours: ["GET_PHY_CAPS 0", "GET_PHY_CAPS 000008"],
  },
  {
    why: "Each driver masks the link events that it has no use for",
    dpdk: ["SET_EVENT_MASK 0000000000000000f802"],
    ours: ["SET_EVENT_MASK 0000000000000000e803"],
  },
  {
    why: "We leave the MAC at its longest frame, as Linux does. Each queue's context has the MTU",
    dpdk: ["SET_MAC_CFG f605"],
  },
  {
    why: "DPDK writes the card's own address back to it, for Wake-on-LAN. Filters alone decide what is received",
    dpdk: ["MANAGE_MAC_WRITE 004002000000aa01"],
  },
  {
    why: "DPDK always stops the firmware's LLDP agent, and takes its frames. We leave it as the NVM says, as FreeBSD does",
    dpdk: ["LLDP_STOP 01", "ADD_SW_RULES rx recipe=0 dst=020000000000 type=88cc action=0x20030"],
  },
  {
    why: "As in FreeBSD, the card drops pause and LLDP frames that software sends",
    ours: [
      "ADD_SW_RULES tx recipe=0 dst=020000000000 type=8808 action=0x60000",
      "ADD_SW_RULES tx recipe=0 dst=020000000000 type=88cc action=0x60000",
    ],
  },
  {
    why: "FreeBSD's features, which DPDK lacks: firmware logs, health events, transmit balancing and DCB",
    ours: [
      "FW_LOGS_CONFIG",
      "FW_LOGS_QUERY 04",
      "GET_HEALTH_STATUS 0",
      "SET_HEALTH_STATUS_CONFIG 05",
      "GET_TX_TOPO 0002 0",
      "LLDP_SET_LOCAL_MIB",
      "QUERY_PFC_MODE 0",
      "QUERY_PORT_ETS 10",
    ],
  },
  {
    why: "The filter on the broadcast address, which both drivers have, brings those frames already",
    dpdk: ["ADD_SW_RULES rx recipe=3 dst=ffffffffffff type=8100 action=0x20030"],
  },
  {
    why: "A promiscuous port of ours gets all that comes from the wire, but no copy of what other functions send",
    dpdk: [
      "ADD_SW_RULES tx recipe=3 dst=020000000000 type=8100 action=0x2003c",
      "ADD_SW_RULES tx recipe=3 dst=030000000000 type=8100 action=0x2003c",
      "ADD_SW_RULES tx recipe=3 dst=ffffffffffff type=8100 action=0x2003c",
    ],
  },
  {
    why: "DPDK adds LOCAL_LB to the pruning of a VSI's own frames. We set the pruning alone, as Linux does",
    dpdk: ["ADD_VSI main sw_flags=0xc0", "UPDATE_VSI sw_flags=0xc0"],
    ours: ["ADD_VSI main sw_flags=0x80", "UPDATE_VSI sw_flags=0x80"],
  },
  {
    why: "We mark each section of a VSI that we fill as valid, and change the VLAN settings in one command",
    dpdk: ["ADD_VSI main valid=0x843", "ADD_VSI control valid=0x840", "UPDATE_VSI valid=0x3", "UPDATE_VSI valid=0x8"],
    ours: ["ADD_VSI main valid=0x8cf", "ADD_VSI control valid=0x841", "UPDATE_VSI valid=0xf"],
  },
  {
    why: "DPDK 22.11 strips outer tags until its port starts. We never do unasked, nor does later DPDK",
    dpdk: ["ADD_VSI main outer_vlan_flags=0x68", "UPDATE_VSI outer_vlan_flags=0x68"],
    ours: ["ADD_VSI main outer_vlan_flags=0x6b"],
  },
  {
    why: "DPDK names a traffic class to override with, but not the bit that turns the override on",
    dpdk: ["ADD_VSI main q_opt_tc=0x1f"],
  },
  {
    why: "The VSI that programs the flow director passes no traffic, so its priorities do not matter",
    dpdk: [
      "ADD_VSI control egress_table=0xfac688",
      "ADD_VSI control ingress_table=0xfac688",
      "ADD_VSI control outer_up_table=0xfac688",
    ],
  },
  {
    why: "Nor does its queue get frames, so ours allows none longer than its buffer",
    ours: ["QRX_CONTEXT(5) = 0x1000000"],
  },
  {
    why: "We take no time stamps of frames that are sent",
    dpdk: ["ADD_TXQS tsyn_ena=0x1"],
  },
  {
    why: "Our descriptors are FLEX_NIC, as Linux's are, which has the hash in its first 16 bytes. DPDK's are COMMS_OVS",
    dpdk: ["QRXFLXP_CNTXT = 0x316"],
    ours: ["QRXFLXP_CNTXT = 0x302"],
  },
  {
    why: "DPDK always chooses the symmetric scheme. We do when a rule asks for it",
    dpdk: ["VSIQF_HASH_CTL = 0x40"],
  },
];

export const VF = [
  {
    why: "We poll the mailbox, and take no interrupts",
    dpdk: ["VFINT_DYN_CTL01 = 0x18", "VFINT_ICR0_ENA1 = 0x40000000"],
  },
  {
    why: "We ask only for capabilities that we use",
    dpdk: [6, 8, 9, 10, 25].map((bit) => `GET_VF_RESOURCES bit ${bit}`),
  },
  {
    why: "The PF has a filter already for the address that it gives the VF",
    dpdk: ["ADD_ETH_ADDR"],
  },
  {
    why: "We tie all of the VF's queues to the vector once, and those that send too, as Linux does",
    dpdk: ["CONFIG_IRQ_MAP 01000002010003"],
    ours: ["CONFIG_IRQ_MAP 0100000201000f000f"],
  },
  {
    why: "A promiscuous port of ours gets multicast frames too, as on the PF",
    dpdk: ["CONFIG_PROMISCUOUS_MODE 000201"],
    ours: ["CONFIG_PROMISCUOUS_MODE 000203"],
  },
  {
    why: "Our descriptors are FLEX_NIC, as on the PF",
    dpdk: ["CONFIG_VSI_QUEUES rxdid=0x16"],
    ours: ["CONFIG_VSI_QUEUES rxdid=0x2"],
  },
  {
    why: "We stop queues one at a time, as both drivers start them",
    dpdk: ["DISABLE_QUEUES 000200000300000003"],
    ours: [
      "DISABLE_QUEUES 000200000000000001",
      "DISABLE_QUEUES 000200000000000002",
      "DISABLE_QUEUES 0002000001",
      "DISABLE_QUEUES 0002000002",
    ],
  },
  {
    why: "DPDK clears the mask of hashes, and adds a configuration for each RSS type. We set the mask, as Linux does",
    dpdk: ["ADD_RSS_CFG", "DEL_RSS_CFG", "SET_RSS_HENA 0"],
    ours: ["SET_RSS_HENA 000000001860", "SET_RSS_HENA 000000801e7a"],
  },
  {
    why: "We allow tag insertion once, and each packet then says whether it has a tag. DPDK follows the port's offload",
    dpdk: ["DISABLE_VLAN_INSERTION_V2 00000000010000000002"],
    ours: ["ENABLE_VLAN_INSERTION_V2 00000000010000000002"],
  },
  {
    why: "We close with a reset, as Linux does, which ends all DMA before the rings' memory is freed",
    ours: ["RESET_VF"],
  },
];
