// Data Center Bridging: traffic classes, their shares of the link, and priority flow control.
import { BurstlineError } from "@burstline/config";
import { checkNames } from "../flow/check-parts.ts";

/** There are as many priorities. */
const CLASSES = 8;

export interface DcbConfig {
  /** The traffic class of each of the eight VLAN priorities. */
  readonly classOfPriority: readonly number[];
  /** By class, its least share of the link in percent. The eight add up to 100, and 0 is strict priority. */
  readonly shares: readonly number[];
  /** A bit for each priority that has flow control. */
  readonly pfc: number;
}

/** A class that the port has too few queues for has a `count` of 0. */
export interface DcbQueues {
  readonly base: number;
  readonly count: number;
}

export interface DcbInfo extends DcbConfig {
  /** Those in use, in order. */
  readonly classes: readonly { readonly trafficClass: number; readonly rx: DcbQueues; readonly tx: DcbQueues }[];
}

/** A driver's side of DCB. What it has taken outlasts a stop and a reset. */
export interface DcbEngine {
  /** For a port with so many queues. */
  info(rxQueues: number, txQueues: number): DcbInfo;
  /** The values have been checked. The port may be started. */
  configure(changes: Partial<DcbConfig>): Promise<void>;
}

export interface DcbHost {
  engine(): DcbEngine | undefined;
  /** How many it has, or will have at its next start. */
  queues(direction: "rx" | "tx"): number;
  /** In turn with the port's other operations. */
  operate<T>(operation: () => Promise<T>): Promise<T>;
}

const isUpTo = (most: number, value: number): boolean => Number.isInteger(value) && value >= 0 && value <= most;
const areEight = (most: number, values: readonly number[]): boolean =>
  Array.isArray(values) && values.length === CLASSES && values.every((value) => isUpTo(most, value));

function check(changes: Partial<DcbConfig>): void {
  // A changed copy of `info` has the list of classes too.
  const names = Object.entries(changes).flatMap(([name, value]) =>
    name === "classes" && Array.isArray(value) ? [] : name,
  );
  checkNames("member", names, ["classOfPriority", "shares", "pfc"]);
  const { classOfPriority, shares, pfc } = changes;
  const refuse = (rule: string): never => {
    throw new BurstlineError("EINVAL", rule);
  };
  if (classOfPriority !== undefined && !areEight(CLASSES - 1, classOfPriority))
    refuse(`classOfPriority must be ${CLASSES} traffic classes from 0 to ${CLASSES - 1}`);
  if (shares !== undefined && !(areEight(100, shares) && shares.reduce((sum, share) => sum + share) === 100))
    refuse(`shares must be ${CLASSES} whole percentages that add up to 100`);
  if (pfc !== undefined && !isUpTo(0xff, pfc)) refuse(`pfc must be a mask of ${CLASSES} bits`);
}

/** The lowest classes get what is left over. Class 0 is always in use. */
function equalShares(classOfPriority: readonly number[]): number[] {
  const used = [...new Set([0, ...classOfPriority])].sort();
  return Array.from({ length: CLASSES }, (_, each) => {
    const place = used.indexOf(each);
    return place < 0 ? 0 : Math.floor(100 / used.length) + Number(place < 100 % used.length);
  });
}

/** A port's Data Center Bridging. The port's queues are divided among the classes in use. */
export class Dcb {
  private readonly host: DcbHost;

  /** @internal Programs use `port.dcb`. */
  constructor(host: DcbHost) {
    this.host = host;
  }

  /** On any other port, the rest fails with ENOTSUP. */
  get supported(): boolean {
    return this.host.engine() !== undefined;
  }

  /** As DPDK's `rte_eth_dev_get_dcb_info`. */
  get info(): DcbInfo {
    return this.engine.info(this.host.queues("rx"), this.host.queues("tx"));
  }

  /** What is left out stays, except that new classes with no `shares` get equal ones. */
  configure(changes: Partial<DcbConfig>): Promise<void> {
    return this.host.operate(async () => {
      const { engine } = this;
      check(changes);
      const { classOfPriority, shares = classOfPriority && equalShares(classOfPriority), pfc } = changes;
      await engine.configure({
        ...(classOfPriority && { classOfPriority: [...classOfPriority] }),
        ...(shares && { shares: [...shares] }),
        ...(pfc !== undefined && { pfc }),
      });
    });
  }

  private get engine(): DcbEngine {
    const engine = this.host.engine();
    if (!engine) throw new BurstlineError("ENOTSUP", "DCB is not supported by this port");
    return engine;
  }
}
