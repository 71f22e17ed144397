import type { TmCapabilities } from "./capabilities.ts";
import {
  type RedParams,
  type ShaperProfile,
  type ShaperProfileOptions,
  TM_COLORS,
  type TmColor,
  type TokenBucketParams,
  type WredProfile,
} from "./hierarchy.ts";
import { checkMembers, checkRange, invalid, unsupported } from "./tm-error.ts";

const { MAX_SAFE_INTEGER } = Number;
const BUCKETS = ["committed", "peak"] as const;
const RED_MEMBERS = ["minThreshold", "maxThreshold", "maxProbabilityInverse", "weightLog2"];
// The limits of DPDK's rte_red.
const MAX_PROBABILITY_INVERSE = 255;
const MAX_WEIGHT_LOG2 = 12;

export function readShaperProfile(options: ShaperProfileOptions): ShaperProfile {
  checkMembers("shaper_profile", "a shaper profile", options, [...BUCKETS, "lengthAdjust", "packetMode"]);
  for (const name of BUCKETS) checkMembers("shaper_profile", name, options[name] ?? {}, ["rate", "size"]);
  const bucket = (name: (typeof BUCKETS)[number]): TokenBucketParams => ({
    rate: checkRange(`shaper_profile_${name}_rate`, `the ${name} rate`, options[name]?.rate ?? 0, 0, MAX_SAFE_INTEGER),
    size: checkRange(`shaper_profile_${name}_size`, `the ${name} size`, options[name]?.size ?? 0, 0, MAX_SAFE_INTEGER),
  });
  const { lengthAdjust = 0, packetMode } = options;
  return { committed: bucket("committed"), peak: bucket("peak"), lengthAdjust, packetMode: Boolean(packetMode) };
}

export function checkShaperProfile(profile: ShaperProfile, can: TmCapabilities): void {
  const { committed, peak, lengthAdjust, packetMode } = profile;
  if (packetMode && !can.shaperPrivatePacketModeSupported && !can.shaperSharedPacketModeSupported)
    throw unsupported("shaper_profile_packet_mode", "shapers in packet mode");
  const { shaperPktLengthAdjustMin: least, shaperPktLengthAdjustMax: most } = can;
  // Some drivers give the one adjustment that their card makes as both limits, and take 0 for it.
  if (lengthAdjust !== 0)
    checkRange("shaper_profile_pkt_adjust_len", "the length adjustment", lengthAdjust, least, most);
  const fastest = Math.max(can.shaperPrivateRateMax, can.shaperSharedRateMax);
  for (const name of BUCKETS) {
    const { rate } = profile[name];
    if (rate > 0)
      checkRange(`shaper_profile_${name}_rate`, `the ${name} rate`, rate, can.shaperPrivateRateMin, fastest);
  }
  if (peak.rate > 0 && committed.rate > peak.rate)
    throw invalid("shaper_profile_committed_rate", `the committed rate is above the peak rate, ${peak.rate}`);
}

function readRed(color: TmColor, given: RedParams | undefined): RedParams {
  checkMembers("wred_profile", color, given ?? {}, RED_MEMBERS);
  const { minThreshold = 0, maxThreshold = 0, maxProbabilityInverse = 0, weightLog2 = 0 } = given ?? {};
  const type = `wred_profile_${color}` as const;
  checkRange(type, "the maximum threshold", maxThreshold, 0, MAX_SAFE_INTEGER);
  checkRange(type, "the minimum threshold", minThreshold, 0, maxThreshold);
  if (maxThreshold > 0) {
    checkRange(type, "the inverse of the probability", maxProbabilityInverse, 1, MAX_PROBABILITY_INVERSE);
    checkRange(type, "the logarithm of the weight", weightLog2, 1, MAX_WEIGHT_LOG2);
  }
  return { minThreshold, maxThreshold, maxProbabilityInverse, weightLog2 };
}

export function readWredProfile(given: Partial<WredProfile>, can: TmCapabilities): WredProfile {
  checkMembers("wred_profile", "a WRED profile", given, [...TM_COLORS, "packetMode"]);
  const packetMode = Boolean(given.packetMode);
  if (can.cmanWredContextNMax === 0) throw unsupported("unspecified", "WRED");
  if (!(packetMode ? can.cmanWredPacketModeSupported : can.cmanWredByteModeSupported))
    throw unsupported("wred_profile", `WRED in ${packetMode ? "packet" : "byte"} mode`);
  const [green, yellow, red] = TM_COLORS.map((color) => readRed(color, given[color]));
  return { green, yellow, red, packetMode };
}
