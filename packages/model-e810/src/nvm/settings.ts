/** What an administrator can store in the NVM, by its name in the file and in `--emulate`. */
export const NVM_NAMES = { lldpAgent: "lldp_agent", txBalancing: "tx_balancing" } as const;

export type NvmSettings = { readonly [Key in keyof typeof NVM_NAMES]: boolean };

export const NVM_KEYS = Object.keys(NVM_NAMES) as readonly (keyof NvmSettings)[];
export const NEW_CARD: NvmSettings = { lldpAgent: false, txBalancing: false };
