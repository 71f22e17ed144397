import { BurstlineError } from "@burstline/config";

const FEC_MODES = ["off", "auto", "baser", "rs"] as const;

/** Forward error correction: none, whatever the two ends agree on, Fire code (BASE-R), or Reed-Solomon. */
export type FecMode = (typeof FEC_MODES)[number];

export interface FecCapability {
  /** In Mbit/s. */
  readonly speed: number;
  readonly modes: readonly FecMode[];
}

/** The forward error correction of a port's link. */
export interface Fec {
  /** For each speed that the port has, from the slowest up. */
  capabilities(): Promise<FecCapability[]>;
  /** The mode that the link is using, or while it is down the one that the port asks for. */
  mode(): Promise<FecMode>;
  /** The link is negotiated anew, and stays down if the partner lacks the mode. It outlasts a reset. */
  set(mode: FecMode): Promise<void>;
}

/** A device's own, with its arguments checked, in turn with its port's other operations. */
export function checkedFec(fec: Fec, operate: <T>(work: () => Promise<T>) => Promise<T>): Fec {
  return {
    capabilities: () => operate(() => fec.capabilities()),
    mode: () => operate(() => fec.mode()),
    set: (mode) =>
      operate(async () => {
        const offered = (await fec.capabilities()).flatMap(({ modes }) => modes);
        const valid = FEC_MODES.filter((each) => each === "auto" || offered.includes(each));
        if (!valid.includes(mode))
          throw new BurstlineError("EINVAL", `it has no FEC mode ${mode}, only ${valid.join(", ")}`);
        await fec.set(mode);
      }),
  };
}
