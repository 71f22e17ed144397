// The calls of control.proto. Each is named for its method: X takes an XRequest, and gives one or more XResponses.
import type { MethodDefinition } from "@grpc/grpc-js";
import { burstline } from "../../generated/messages.js";

const { v1 } = burstline.control;

export const UNARY_METHODS = [
  "GetInfo",
  "ListPorts",
  "Attach",
  "Detach",
  "Start",
  "Stop",
  "GetGraph",
  "GetStats",
  "GetXstats",
  "ResetStats",
  "ValidateFlow",
  "CreateFlow",
  "DestroyFlow",
  "FlushFlows",
  "ListFlows",
  "QueryFlow",
  "IsolateFlows",
  "ListPipelineCommands",
  "CallPipelineCommand",
  "Complete",
  "EndCapture",
] as const;
export const STREAM_METHODS = ["WatchStats", "WatchEvents", "RunCommand", "Capture", "Dump"] as const;

export type UnaryMethod = (typeof UNARY_METHODS)[number];
export type StreamMethod = (typeof STREAM_METHODS)[number];
type Method = UnaryMethod | StreamMethod;
type Classes = typeof v1;
type MessageName = keyof Classes;

type Plain<T> = T extends Uint8Array
  ? T
  : T extends (infer Element)[]
    ? Plain<Element>[]
    : T extends object
      ? { [Key in keyof T as Exclude<Key, "toJSON" | "$unknowns">]: Plain<T[Key]> }
      : T;

/** A message as it is read. A field that is absent, where it can be, is null or undefined. */
export type Read<Name extends MessageName> = Plain<InstanceType<Classes[Name]>>;
/** A message as it is written: any field may be left out. */
export type Written<Name extends MessageName> = Parameters<Classes[Name]["encode"]>[0];

interface Codec {
  encode(message: object): { finish(): Uint8Array };
  decode(bytes: Uint8Array): object;
  toObject(message: object, options: object): object;
}

function serializerOf(codec: Codec): (message: object) => Buffer {
  return (message) => {
    const { buffer, byteOffset, length } = codec.encode(message).finish();
    return Buffer.from(buffer, byteOffset, length);
  };
}

function deserializerOf(codec: Codec): (bytes: Buffer) => object {
  // Counters are doubles in the arena, so a number loses nothing of them.
  return (bytes) => codec.toObject(codec.decode(bytes), { longs: Number, defaults: true, oneofs: true });
}

export function definitionOf(method: Method): MethodDefinition<object, object> {
  const [request, response] = [v1[`${method}Request`], v1[`${method}Response`]] as Codec[];
  return {
    path: `/burstline.control.v1.Control/${method}`,
    requestStream: false,
    responseStream: (STREAM_METHODS as readonly string[]).includes(method),
    requestSerialize: serializerOf(request),
    requestDeserialize: deserializerOf(request),
    responseSerialize: serializerOf(response),
    responseDeserialize: deserializerOf(response),
  };
}
