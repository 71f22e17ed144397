// What a willing station makes of its partner's DCBX TLVs.
import { STRICT_GROUP } from "./cee.ts";
import { Algorithm, CLASSES, type DcbSettings, DEFAULT_DCB, type Ets, Selector } from "./dcbx.ts";
import type { Lldpdu } from "./lldpdu.ts";

export interface Agreement {
  readonly dialect: "IEEE" | "CEE" | undefined;
  readonly settings: DcbSettings;
  /** Which features are the partner's. The others have their defaults. */
  readonly adopted: { readonly ets: boolean; readonly pfc: boolean };
  /** Why the partner's ETS tables cannot be used. */
  readonly problem?: string;
}

export const NO_AGREEMENT: Agreement = {
  dialect: undefined,
  settings: DEFAULT_DCB,
  adopted: { ets: false, pfc: false },
};

/** Group 15 is CEE's, but switches put it in IEEE's TLVs too. It gets the highest class that nothing else uses. */
function fitToCard({ classOf, shares, algorithms }: Ets): Ets | string {
  if (classOf.some((each) => each >= CLASSES && each !== STRICT_GROUP)) return "a priority has a reserved class";
  if (algorithms.some((each) => each !== Algorithm.STRICT && each !== Algorithm.ETS))
    return "a class is neither strict nor ETS";
  const ownShares = shares.map((share, each) => (algorithms[each] === Algorithm.ETS ? share : 0));
  const total = ownShares.reduce((sum, share) => sum + share);
  const allStrict = classOf.every((each) => algorithms[each] !== Algorithm.ETS);
  if (total !== 100 && !(allStrict && total === 0)) return `the shares add up to ${total}`;
  if (!classOf.includes(STRICT_GROUP)) return { classOf, shares: ownShares, algorithms };
  const spare = ownShares.findLastIndex((share, each) => share === 0 && !classOf.includes(each));
  if (spare < 0) return "no class is left for the strict group";
  return {
    classOf: classOf.map((each) => (each === STRICT_GROUP ? spare : each)),
    shares: ownShares,
    algorithms: algorithms.with(spare, Algorithm.STRICT),
  };
}

/** Of two willing stations, the one with the lower address keeps its own. */
function ieeePfc({ ieee, source }: Lldpdu, address: Buffer): number | undefined {
  return ieee?.pfc && (!ieee.pfc.willing || source.compare(address) < 0) ? ieee.pfc.enabled : undefined;
}

/** IEEE's TLVs win over CEE's. Of ETS, it is the recommendation that counts, and not the partner's own tables. */
export function negotiate(partner: Lldpdu | undefined, address: Buffer): Agreement {
  if (!partner?.ieee && !partner?.cee) return NO_AGREEMENT;
  const { ieee, cee } = partner;
  const offered = ieee ? ieee.recommendation : cee?.groups;
  const fitted = offered && fitToCard(offered);
  const [ets, problem] = typeof fitted === "string" ? [undefined, fitted] : [fitted, undefined];
  const pfc = ieee ? ieeePfc(partner, address) : cee?.pfc;
  const applications = ((ieee ?? cee)?.applications ?? []).filter(
    ({ selector }) => selector >= Selector.ETHERTYPE && selector <= Selector.DSCP,
  );
  return {
    dialect: ieee ? "IEEE" : "CEE",
    settings: { ...DEFAULT_DCB, ...ets, pfc: pfc ?? DEFAULT_DCB.pfc, applications },
    adopted: { ets: ets !== undefined, pfc: pfc !== undefined },
    problem,
  };
}
