// Transmit balancing: the choice between the scheduler's nine layers and its five.
import { Lock } from "../function/locks.ts";
import { demand } from "../refusal.ts";
import type { Handler } from "./command.ts";

const Flag = { FROM_BUFFER: 1 << 1, LOAD_NEW: 1 << 4, ISSUED: 1 << 5 } as const;

/** LOAD_NEW gives what the NVM asks for. The topology itself is in Intel's private format, and is left out. */
export const get: Handler = ({ params }, { nvm, topology }) => {
  params[0] = (nvm.settings.txBalancing ? Flag.LOAD_NEW : 0) | (topology.issued ? Flag.ISSUED : 0);
  return new Uint8Array();
};

/** For the same reason, any topology from a package stands for the one of five layers. */
export const set: Handler = ({ params, buffer }, { nvm, topology, function: { locks } }) => {
  demand(locks.holds(Lock.GLOBAL), "EPERM", "it needs the global configuration lock");
  const balanced = (params[0] & Flag.LOAD_NEW) !== 0;
  demand(!balanced || (params[0] & Flag.FROM_BUFFER && buffer.length > 0), "EINVAL", "it needs the new topology");
  demand(!balanced || nvm.settings.txBalancing, "EPERM", "the NVM has transmit balancing off");
  topology.request(balanced);
};
