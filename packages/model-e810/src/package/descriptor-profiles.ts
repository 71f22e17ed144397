// A profile (RXDID) says what the card puts in the six flexible words of a receive descriptor.
import { Field } from "@burstline/ice-registers";
import { Protocol } from "../frame/protocols.ts";
import { type Section, SectionType, tableSection } from "./sections.ts";

export const RXDIDS = 64;
export const FLEX_WORDS = 6;
export const FLAG_REGISTERS = 5;
export const PROFILE_SIZE = 4 * (FLEX_WORDS + FLAG_REGISTERS);

export const FlexOpcode = { NONE: 0, METADATA: 1, EXTRACT: 2, OFFSET: 3 } as const;
export const Metadata = { FLOW_ID_LOW: 5, FLOW_ID_HIGH: 6, HASH_LOW: 56, HASH_HIGH: 57 } as const;

/** Drivers take a profile for present if its first flag is not zero. The model sets no flags in descriptors. */
const FIRST_FLAG = 1;

const word = (opcode: number, id: number, offset = 0): number =>
  (opcode << Field.GLFLXP_RXDID_FLX_WRD_4_RXDID_OPCODE_S) |
  (offset << Field.GLFLXP_RXDID_FLX_WRD_4_EXTRACTION_OFFSET_S) |
  id;
const extract = (protocol: number, offset: number): number => word(FlexOpcode.EXTRACT, protocol, offset);

const HASH = [Metadata.HASH_LOW, Metadata.HASH_HIGH].map((id) => word(FlexOpcode.METADATA, id));
const FLOW_ID = [Metadata.FLOW_ID_LOW, Metadata.FLOW_ID_HIGH].map((id) => word(FlexOpcode.METADATA, id));
const USUAL = [...HASH, ...FLOW_ID];

function sections(profiles: Record<number, readonly number[]>): Section[] {
  return Object.entries(profiles).map(([rxdid, words]) => {
    const row = new Int32Array(FLEX_WORDS + FLAG_REGISTERS);
    row.set(words);
    row[FLEX_WORDS] = FIRST_FLAG;
    return tableSection(SectionType.DESCRIPTOR_PROFILES, Number(rxdid), [new Uint8Array(row.buffer)]);
  });
}

/** FLEX_NIC, COMMS_GENERIC and COMMS_OVS. Intel's driver needs the last even in Safe Mode. */
export const ROM_PROFILES: readonly Section[] = sections({ 2: USUAL, 16: USUAL, 22: [...FLOW_ID, ...HASH] });

/** COMMS_AUX_VLAN, _IPV4, _IPV6, _IPV6_FLOW, _TCP and _IP_OFFSET. */
export const EXTRACTION_PROFILES: readonly Section[] = sections({
  17: [...USUAL, extract(Protocol.FIRST_TAG, 2), extract(Protocol.SECOND_TAG, 2)],
  18: [...USUAL, extract(Protocol.IPV4, 8), extract(Protocol.IPV4, 0)],
  19: [...USUAL, extract(Protocol.IPV6, 6), extract(Protocol.IPV6, 0)],
  20: [...USUAL, extract(Protocol.IPV6, 2), extract(Protocol.IPV6, 0)],
  21: [...USUAL, extract(Protocol.TCP, 12)],
  25: [...USUAL, word(FlexOpcode.OFFSET, Protocol.IPV4), word(FlexOpcode.OFFSET, Protocol.IPV6)],
});
