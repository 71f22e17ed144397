import { BurstlineError, quote, suggest } from "@burstline/config";

/**
 * A meter's algorithm, with the rates and the burst sizes that its RFC names. They count bytes, or with `packetMode`
 * packets, and the rates are for a second.
 */
export type MeterProfile = { readonly cir: number; readonly cbs: number; readonly packetMode?: boolean } & (
  | { readonly algorithm: "srtcm_rfc2697"; readonly ebs: number }
  | { readonly algorithm: "trtcm_rfc2698"; readonly pir: number; readonly pbs: number }
  | { readonly algorithm: "trtcm_rfc4115"; readonly eir: number; readonly ebs: number }
);

export const MAX_METER_RATE = 1e13;
/** A bucket counts millionths, which stay exact up to here. */
export const MAX_METER_BURST = 9e9;

/** Each algorithm's numbers, in the order in which testpmd takes them. */
export const METER_PARAMETERS = {
  srtcm_rfc2697: ["cir", "cbs", "ebs"],
  trtcm_rfc2698: ["cir", "pir", "cbs", "pbs"],
  trtcm_rfc4115: ["cir", "eir", "cbs", "ebs"],
} as const;

function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", problem);
}

function requireKnown(what: string, name: string, known: readonly string[]): void {
  if (!known.includes(name))
    refuse(`unknown ${what} ${quote(name)}${suggest(name, known) || "."} Valid: ${known.join(", ")}`);
}

/** What its RFC has against a profile. */
function objectionTo(profile: MeterProfile): string | false {
  const { cir, cbs } = profile;
  if (profile.algorithm === "trtcm_rfc4115") {
    if (cir > 0 && cbs === 0) return "cbs must be more than 0 when cir is";
    return profile.eir > 0 && profile.ebs === 0 && "ebs must be more than 0 when eir is";
  }
  if (cir === 0) return "cir must be more than 0";
  if (profile.algorithm === "srtcm_rfc2697") return cbs + profile.ebs === 0 && "cbs or ebs must be more than 0";
  if (profile.pir < cir) return `pir (${profile.pir}) must be at least cir (${cir})`;
  return (cbs === 0 || profile.pbs === 0) && "cbs and pbs must be more than 0";
}

/** Returns a copy. A program in JavaScript may pass anything. */
export function checkMeterProfile(given: MeterProfile): MeterProfile {
  if (typeof given !== "object" || given === null) refuse("a profile is an object: { algorithm, cir, cbs, ... }");
  const profile = { ...given };
  requireKnown("algorithm", String(profile.algorithm), Object.keys(METER_PARAMETERS));
  const names = METER_PARAMETERS[profile.algorithm];
  for (const name of Object.keys(profile)) requireKnown("member", name, ["algorithm", ...names, "packetMode"]);
  for (const name of names) {
    const [value, max] = [profile[name as "cir"], name.endsWith("ir") ? MAX_METER_RATE : MAX_METER_BURST];
    if (!(typeof value === "number" && value >= 0 && value <= max))
      refuse(`${name} must be a number from 0 to ${max}, not ${typeof value === "string" ? quote(value) : value}`);
  }
  if (![undefined, true, false].includes(profile.packetMode)) refuse("packetMode must be true or false");
  const objection = objectionTo(profile);
  return objection ? refuse(objection) : Object.freeze(profile);
}
