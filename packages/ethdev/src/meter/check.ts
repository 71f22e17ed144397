// A program in JavaScript may pass anything.
import { BurstlineError, within } from "@burstline/config";
import { Color } from "@burstline/core";
import { checkActions, FLOW_ACTIONS, MAX_UINT32, metersOf } from "../flow/check-actions.ts";
import { checkNames } from "../flow/check-parts.ts";
import { COLOR_NAMES, type FlowAction, type FlowActionType } from "../flow/rule.ts";
import { checkInteger } from "../flow/values.ts";
import {
  COLOR_PROTOCOLS,
  type ColorProtocol,
  type InputColors,
  METER_COUNTERS,
  MeterError,
  type MeterFault,
  type MeterOptions,
  type MeterPolicy,
} from "./meter.ts";

const POLICY_ACTIONS: readonly FlowActionType[] = [
  "drop",
  "color",
  "queue",
  "rss",
  "mark",
  "flag",
  "meter",
  "passthru",
];

const DEFAULTS = {
  enabled: true,
  shared: false,
  counters: METER_COUNTERS,
  usePreviousColor: false,
  inputColors: {},
  defaultColor: Color.GREEN,
} as const;

const invalid = (reason: string): BurstlineError => new BurstlineError("EINVAL", reason);

/** Says what is at fault in whatever `check` refuses. */
export function faulting<T>(fault: MeterFault, check: () => T): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof BurstlineError) || error instanceof MeterError) throw error;
    throw new MeterError(error.code, fault, error.message);
  }
}

function checkMembers(given: object, known: readonly string[]): void {
  if (typeof given !== "object" || given === null) throw invalid(`it must be an object: { ${known.join(", ")} }`);
  checkNames("member", Object.keys(given), known);
}

function checkColorsActions(given: readonly FlowAction[], rxQueues: number | undefined, keySize: number): FlowAction[] {
  if (Array.isArray(given) && given.length === 0) return [];
  const actions = checkActions(given, FLOW_ACTIONS, rxQueues);
  const stranger = actions.find(({ type }) => !POLICY_ACTIONS.includes(type));
  if (stranger) {
    const valid = POLICY_ACTIONS.join(", ");
    throw new BurstlineError("ENOTSUP", `a policy cannot have the action ${stranger.type}. Its actions: ${valid}`);
  }
  if (metersOf(actions).length > 1) throw invalid("a colour can lead to only one more meter");
  if (actions.some((action) => action.type === "rss" && action.key && action.key.length < keySize))
    throw invalid(`the key of rss needs ${keySize} bytes or more`);
  return structuredClone(actions);
}

/** By colour, a copy of its actions. */
export function checkPolicy(policy: MeterPolicy, rxQueues: number | undefined, keySize: number): FlowAction[][] {
  faulting("policy", () => checkMembers(policy, COLOR_NAMES));
  return COLOR_NAMES.map((name) => faulting(name, () => checkColorsActions(policy[name] ?? [], rxQueues, keySize)));
}

function checkInputColors(given: InputColors, size: number): InputColors {
  checkMembers(given, ["table", "priority"]);
  const { table, priority = 0 } = given;
  within("priority", () => checkInteger(priority, MAX_UINT32));
  if (table === undefined) return { priority };
  if (!Array.isArray(table) || table.length !== size) throw invalid(`its table must be an array of ${size} colours`);
  for (const color of table) within("table", () => checkInteger(color, Color.RED));
  return { table: [...table], priority };
}

/** Returns a copy, in which what is left out is as in `before`. */
export function checkOptions(given: Partial<MeterOptions>, before: Partial<MeterOptions> = {}): Required<MeterOptions> {
  checkMembers(given, ["profile", "policy", ...Object.keys(DEFAULTS)]);
  const changes = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const options = { ...DEFAULTS, ...before, ...changes } as Required<MeterOptions>;
  for (const name of ["profile", "policy"] as const) within(name, () => checkInteger(options[name], MAX_UINT32));
  for (const name of ["enabled", "shared", "usePreviousColor"] as const)
    if (typeof options[name] !== "boolean") throw invalid(`${name} must be true or false`);
  within("defaultColor", () => checkInteger(options.defaultColor, Color.RED));
  if (!Array.isArray(options.counters)) throw invalid("counters must be an array of names");
  checkNames("counter", options.counters, METER_COUNTERS);
  within("inputColors", () => checkMembers(options.inputColors, Object.keys(COLOR_PROTOCOLS)));
  const inputColors = Object.entries(options.inputColors).map(([protocol, colors]) => [
    protocol,
    within(protocol, () => checkInputColors(colors, COLOR_PROTOCOLS[protocol as ColorProtocol])),
  ]);
  return { ...options, counters: [...options.counters], inputColors: Object.fromEntries(inputColors) };
}
