// The word that says what a switch rule does.

/** No rule of a custom recipe has matched. */
export const NO_ACTION = 0;

const TYPE = 0x3;
const TO_VSI = 0;
const TO_QUEUE = 1;
const LB_ENABLE = 1 << 2;
const LAN_ENABLE = 1 << 3;
const DROP = 1 << 18;

export const goesToQueue = (action: number): boolean => (action & TYPE) === TO_QUEUE;
export const drops = (action: number): boolean => (action & TYPE) === TO_VSI && (action & DROP) !== 0;
/** Where a frame that a function sends goes, if it matches: to the rule's target, to the wire, or both. */
export const loopsBack = (action: number): boolean => (action & LB_ENABLE) !== 0 && !drops(action);
export const reachesWire = (action: number): boolean => (action & LAN_ENABLE) !== 0 && !drops(action);
/** Numbered within the function, and not within a VSI. */
export const firstQueueOf = (action: number): number => (action >> 4) & 0x7ff;
export const queueCountOf = (action: number): number => 1 << ((action >> 15) & 0x7);
