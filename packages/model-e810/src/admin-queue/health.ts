// What the firmware reports of the card's faults and its temperature.
import { FAULTS, type FaultName, Temperature } from "../link/faults.ts";
import { demand } from "../refusal.ts";
import type { Handler } from "./command.ts";

const Wanted = { OWN_FUNCTION: 1, ALL_FUNCTIONS: 2, GLOBAL: 4 } as const;
const ALL_SOURCES = Wanted.OWN_FUNCTION | Wanted.ALL_FUNCTIONS | Wanted.GLOBAL;
const Source = { PORT: 2, GLOBAL: 3 } as const;
const NO_DATA = 0xdead_beef;

export function healthReport(names: readonly FaultName[], sources: number): { count: number; entries: Uint8Array } {
  const entries = names.flatMap((name) => {
    const { health, global } = FAULTS[name];
    if (!health || !(sources & (global ? Wanted.GLOBAL : Wanted.OWN_FUNCTION | Wanted.ALL_FUNCTIONS))) return [];
    // A port's first word of data is its number.
    return [[health | ((global ? Source.GLOBAL : Source.PORT) << 16), global ? NO_DATA : 0, NO_DATA]];
  });
  return { count: entries.length, entries: new Uint8Array(Uint32Array.from(entries.flat()).buffer) };
}

export const configure: Handler = ({ params }, device) => {
  demand((params[0] & ~ALL_SOURCES) === 0, "EINVAL", "there is no such source of health events");
  device.function.healthSources = params[0];
};

export const getStatus: Handler = ({ params }, { faults }) => {
  const { count, entries } = healthReport([...faults.keys()], ALL_SOURCES);
  params.writeUInt16LE(count, 0);
  return entries;
};

export const readSensor: Handler = ({ params }, { faults }) => {
  demand(params[0] === 0 && params[1] === 0, "EINVAL", "there is only sensor 0, in format 0");
  params.set([faults.temperature, Temperature.WARNING, Temperature.CRITICAL, Temperature.FATAL]);
};
