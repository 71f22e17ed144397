import { BurstlineError } from "@burstline/config";
import { MAX_UNREAD_BYTES } from "../limits.ts";
import { type Handlers, lacks } from "./call.ts";
import { toJson } from "./json.ts";

function parseValues(json: string): object {
  try {
    const values = JSON.parse(json);
    if (values instanceof Object && !Array.isArray(values)) return values;
  } catch {}
  throw new BurstlineError("EINVAL", 'args_json must be a JSON object, such as {"limit": 10}');
}

export const pipelineCommandCalls = {
  ListPipelineCommands: (_, { target }) => ({
    commands: (target.commands?.() ?? lacks("run a pipeline's commands")).map(({ name, help, args }) => ({
      name,
      help,
      args: args.map(({ default: defaultValue, ...rest }) => ({ ...rest, defaultValue })),
    })),
  }),
  async CallPipelineCommand({ name, args, argsJson }, { target, inTurn }) {
    const given = argsJson === "" ? args : [parseValues(argsJson), args];
    const json = toJson(
      await inTurn(() => (target.call ? target.call(name, given) : lacks("run a pipeline's commands"))),
    );
    if (Buffer.byteLength(json) <= MAX_UNREAD_BYTES) return { json };
    throw new BurstlineError("E2BIG", `${name} gave more than ${MAX_UNREAD_BYTES >> 20} MiB of JSON`);
  },
} satisfies Partial<Handlers>;
