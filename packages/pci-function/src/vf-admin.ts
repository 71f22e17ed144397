/** What `ip link set PF vf ID` sets. */
export interface VfConfig {
  /** As 02:00:00:00:00:01. */
  readonly mac: string;
  /** The port VLAN, or 0. */
  readonly vlan: number;
  readonly spoofCheck: boolean;
  /** In Mbit/s, or 0 for no limit. */
  readonly maxTxRate: number;
}

/** What `ip -s link show PF` says of a VF. Received bytes count the CRC. */
export interface VfState extends VfConfig {
  readonly id: number;
  readonly stats: Readonly<Record<`${"rx" | "tx"}${"Packets" | "Bytes" | "Dropped"}`, number>>;
}

/** The requests that the kernel's driver of a PF takes about its VFs. A modelled card plays that driver. */
export interface VfAdmin {
  list(): Promise<VfState[]>;
  /** For a VF that is in the list. */
  configure(id: number, changes: Partial<VfConfig>): Promise<void>;
  /** As `bridge link set dev PF hwmode`. Under VEPA, all that a function sends goes to the wire. */
  setBridgeMode(mode: "veb" | "vepa"): Promise<void>;
  /** Tells a function that outlives the VFs when they are deleted. Returns the function that ends this. */
  onDeleted?(listener: () => void): () => void;
}
