import { splitOutsideBrackets } from "../arguments/brackets.ts";
import { BurstlineError, invalid, quote } from "../errors.ts";
import { suggest } from "../suggest.ts";

export type BusName = "pci" | "vdev";

/** In `bus=pci,addr=05:00.0` the name is "pci" and the arguments are "addr=05:00.0". */
export interface Layer {
  readonly name: string;
  readonly args: string;
}

export interface Layers {
  readonly bus?: Layer;
  readonly class?: Layer;
  readonly driver?: Layer;
}

const BUSES: readonly BusName[] = ["pci", "vdev"];
const LAYER_START = /^(bus|class|driver)=/;

export function isLayered(text: string): boolean {
  return LAYER_START.test(text);
}

export function parseBusName(text: string): BusName {
  const bus = BUSES.find((name) => name === text.toLowerCase());
  if (bus) return bus;
  throw new BurstlineError(
    "ENOTSUP",
    `unknown bus ${quote(text)}${suggest(text, BUSES) || "."} Valid: ${BUSES.join(", ")}`,
  );
}

/** Splits `name,args` at its first comma. */
export function splitName(text: string): Layer {
  const [name] = text.split(",", 1);
  return { name: name.trim(), args: text.slice(name.length + 1) };
}

/** Reads `bus=…/class=…/driver=…`, in which any layer may be missing. */
export function parseLayers(text: string): Layers {
  const parts: string[] = [];
  for (const part of splitOutsideBrackets(text, "/")) {
    // Any other slash belongs to a value, such as a path.
    parts.push(isLayered(part) ? part : `${parts.pop()}/${part}`);
  }
  const layers: { -readonly [Kind in keyof Layers]: Layer } = {};
  for (const part of parts) {
    const kind = part.slice(0, part.indexOf("=")) as keyof Layers;
    if (layers[kind]) throw invalid(`${quote(text)} has two ${kind} layers`);
    const layer = splitName(part.slice(kind.length + 1));
    if (layer.name === "") throw invalid(`${quote(text)} names no ${kind}`);
    layers[kind] = layer;
  }
  if (layers.class && layers.class.name !== "eth") {
    throw new BurstlineError("ENOTSUP", `unknown class ${quote(layers.class.name)}. Valid: eth`);
  }
  return layers;
}

export function formatLayers(layers: Layers): string {
  const parts = (["bus", "class", "driver"] as const).flatMap((kind) => {
    const layer = layers[kind];
    return layer ? `${kind}=${layer.name}${layer.args && `,${layer.args}`}` : [];
  });
  return parts.join("/");
}
