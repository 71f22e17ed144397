// The switch's rules, and the lists of VSIs that they can point to.

import type { Device } from "../device.ts";
import { FIRST_INDEX } from "../flow/recipe-rules.ts";
import { withSample } from "../flow/sample.ts";
import { ResourceType } from "../function/resources.ts";
import { FIRST_CUSTOM_RECIPE } from "../limits.ts";
import type { Sender } from "../package/recipe-claims.ts";
import { demand, part } from "../refusal.ts";
import { parseRule } from "../switch/rule.ts";
import type { Command, Handler } from "./command.ts";

const Type = { LOOKUP_RX: 0, LOOKUP_TX: 1, LIST_SET: 3, LIST_CLEAR: 4, PRUNE_SET: 5, PRUNE_CLEAR: 6 } as const;
const Lookup = { RECIPE: 4, SOURCE: 6, ACTION: 8, INDEX: 12, HEADER_LENGTH: 14, HEADER: 16 } as const;
const List = { INDEX: 4, COUNT: 6, VSIS: 8 } as const;

/** Returns the element's length. */
function changeList(rest: Buffer, type: number, { function: state }: Device): number {
  const id = part(rest, 0, List.VSIS).readUInt16LE(List.INDEX);
  const numbers = part(rest, List.VSIS, 2 * rest.readUInt16LE(List.COUNT));
  const resource = type >= Type.PRUNE_SET ? ResourceType.PRUNE_LIST : ResourceType.VSI_LIST;
  demand(state.resources.of(resource).has(id), "ENOENT", `list ${id} is not allocated`);
  const vsis = Array.from({ length: numbers.length / 2 }, (_, index) => numbers.readUInt16LE(2 * index));
  state.switch.changeList(id, vsis, type === Type.LIST_SET || type === Type.PRUNE_SET);
  return List.VSIS + numbers.length;
}

function eachElement({ params, buffer }: Command, device: Device, onLookup: (element: Buffer) => void): void {
  let rest = buffer;
  for (let left = params.readUInt16LE(0); left > 0; left--) {
    const type = part(rest, 0, 4).readUInt16LE(0);
    if (type >= Type.LIST_SET && type <= Type.PRUNE_CLEAR) {
      rest = rest.subarray(changeList(rest, type, device));
      continue;
    }
    demand(type <= Type.LOOKUP_TX, "EINVAL", `rules of type ${type} are not modelled`);
    const element = part(rest, 0, Lookup.HEADER + part(rest, 0, Lookup.HEADER).readUInt16LE(Lookup.HEADER_LENGTH));
    onLookup(element);
    rest = rest.subarray(element.length);
  }
}

/** A rule's type says only which way its sample is taken to go. Unless its recipe looks at that, it acts both ways. */
function addCustom(element: Buffer, maker: Sender, { pipeline, function: state }: Device): number {
  const [root, action] = [element.readUInt16LE(Lookup.RECIPE), element.readInt32LE(Lookup.ACTION)];
  state.switch.checkCustomAction(action);
  return withSample(element.subarray(Lookup.HEADER), pipeline, (sample) => {
    if (element.readUInt16LE(0) === Type.LOOKUP_TX) sample.markSent();
    return state.flows.custom.add({ root, sample, action, maker }, pipeline);
  });
}

function addDefault(element: Buffer, { function: state }: Device): number {
  const fromWire = element.readUInt16LE(0) === Type.LOOKUP_RX;
  const source = element.readUInt16LE(Lookup.SOURCE);
  const rule = parseRule(element.readUInt16LE(Lookup.RECIPE), fromWire, source, element.subarray(Lookup.HEADER));
  return state.switch.addRule(rule, element.readInt32LE(Lookup.ACTION));
}

export const add: Handler = (command, device) =>
  eachElement(command, device, (element) => {
    const custom = element.readUInt16LE(Lookup.RECIPE) >= FIRST_CUSTOM_RECIPE;
    const index = custom ? addCustom(element, command.sender, device) : addDefault(element, device);
    element.writeUInt16LE(index, Lookup.INDEX);
  });

export const update: Handler = (command, device) =>
  eachElement(command, device, (element) => {
    const { function: state } = device;
    const [index, action] = [element.readUInt16LE(Lookup.INDEX), element.readInt32LE(Lookup.ACTION)];
    if (index < FIRST_INDEX) return state.switch.updateRule(index, action);
    state.switch.checkCustomAction(action);
    state.flows.custom.update(index, action);
  });

export const remove: Handler = (command, device) =>
  eachElement(command, device, (element) => {
    const index = element.readUInt16LE(Lookup.INDEX);
    if (index < FIRST_INDEX) device.function.switch.removeRule(index);
    else device.function.flows.custom.remove(index);
  });

export const clearAll: Handler = (_, device) => device.function.switch.clearRules();
