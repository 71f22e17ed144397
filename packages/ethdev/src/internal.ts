// For this project's own packages. It may change in any release.

export { MAX_RX_SEGMENTS } from "./config/buffers.ts";
export { longestFrame } from "./config/frame-length.ts";
export { switchingOffloads } from "./config/next-config.ts";
export { FLOW_ACTIONS } from "./flow/check-actions.ts";
export { COLOR_NAMES, RSS_GROUPS } from "./flow/rule.ts";
export { RSS_WORDS } from "./flow/text/actions.ts";
export { nextFlowWords, type ParsedRule, readRule, resolveRule } from "./flow/text/rule.ts";
export { parseInteger, Words } from "./flow/text/words.ts";
export { formatFlowValue, parseFlowValue } from "./flow/values.ts";
export { COLOR_PROTOCOLS, METER_COUNTERS, type MeterFault } from "./meter/meter.ts";
export { type ParsedPolicy, readPolicy, resolvePolicy } from "./meter/text.ts";
export { Depth, describeHeaders, isOrdinary } from "./pending/describe.ts";
export { completeChecksums, OffloadFallback } from "./pending/fallback.ts";
export { markPending } from "./pending/marking.ts";
export { cutSegment, fitLengths } from "./pending/segmentation.ts";
export { QUEUE_STAT_COUNTERS } from "./port/queue-stats-map.ts";
