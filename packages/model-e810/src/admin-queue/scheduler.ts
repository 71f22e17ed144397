// The transmit scheduler's tree. A TEID is the number of a node.
import type { Device } from "../device.ts";
import { demand, part } from "../refusal.ts";
import { PROFILES_OF_A_KIND, Profile } from "../scheduler/rate-profiles.ts";
import type { SchedulerNode } from "../scheduler/scheduler.ts";
import type { Command, Handler } from "./command.ts";

const GROUP_HEADER = 8;
/** The old parent's TEID, the new one's, and a count. */
const MOVE_HEADER = 12;
/** The parent's TEID, the node's own, and its settings. */
const ELEMENT = 24;
const SETTINGS = 8;
const PROPERTIES = 32;
/** Where a layer's properties say how many CIR, EIR and shared profiles it can have. */
const PROFILE_COUNTS = [12, 14, 16];
const INVALID_PROFILE = 1 << 7;
const MAX_LAYERS = 9;

function describe(node: SchedulerNode, element: Buffer): void {
  element.writeUInt32LE(node.parent?.teid ?? 0xffff_ffff, 0);
  element.writeUInt32LE(node.teid, 4);
  element.set(node.settings.bytes, SETTINGS);
}

/** Calls `action` for as many items as the command asks, and answers with how many were done. */
function eachItem({ params }: Command, action: (index: number) => void): void {
  params.writeUInt16LE(0, 2);
  for (let index = 0; index < params.readUInt16LE(0); index++) {
    action(index);
    params.writeUInt16LE(index + 1, 2);
  }
}

function eachInGroups(
  command: Command,
  { function: { scheduler } }: Device,
  size: number,
  action: (parent: SchedulerNode, member: Buffer) => void,
): void {
  let at = 0;
  eachItem(command, () => {
    const header = part(command.buffer, at, GROUP_HEADER);
    const members = part(command.buffer, at + GROUP_HEADER, size * header.readUInt16LE(4));
    const parent = scheduler.node(header.readUInt32LE(0));
    for (let offset = 0; offset < members.length; offset += size) action(parent, part(members, offset, size));
    at += GROUP_HEADER + members.length;
  });
}

export const describeLayers: Handler = (_, { function: { scheduler } }) => {
  const siblings = [1, ...scheduler.fanOuts.slice(0, -1)];
  const answer = Buffer.alloc(PROPERTIES * (1 + MAX_LAYERS));
  answer.writeUInt16LE(siblings.length, 0);
  answer.writeUInt16LE(siblings.length, 2);
  let nodes = 1;
  for (const [layer, most] of siblings.entries()) {
    const properties = answer.subarray(PROPERTIES * (1 + layer));
    nodes = Math.min(nodes * most, 2048);
    properties.set([layer, 1]);
    properties.writeUInt16LE(nodes, 2);
    properties.writeUInt16LE(nodes, 4);
    properties.writeUInt16LE(most, 10);
    for (const at of PROFILE_COUNTS) properties.writeUInt16LE(PROFILES_OF_A_KIND, at);
  }
  return answer;
};

export const getDefaultTopology: Handler = ({ params }, { function: { scheduler } }) => {
  demand(params[0] === 0, "EINVAL", "the function has only port 0");
  const answer = Buffer.alloc(GROUP_HEADER + MAX_LAYERS * ELEMENT);
  const branch = scheduler.defaultBranch();
  answer.writeUInt16LE(branch.length, 4);
  for (const node of branch) describe(node, answer.subarray(GROUP_HEADER + node.layer * ELEMENT));
  params[1] = 1;
  return answer;
};

export const add: Handler = (command, device) =>
  eachInGroups(command, device, ELEMENT, (parent, element) =>
    describe(device.function.scheduler.addBranch(parent, element.subarray(SETTINGS)), element),
  );

export const remove: Handler = (command, device) =>
  eachInGroups(command, device, 4, (parent, member) => {
    const { scheduler, txQueues } = device.function;
    const node = scheduler.node(member.readUInt32LE(0));
    demand(node.parent === parent, "EINVAL", `node ${node.teid} has another parent`);
    demand(!txQueues.some((queue) => queue.node === node), "EBUSY", `node ${node.teid} is a running queue`);
    scheduler.remove(node);
  });

export const move: Handler = (command, { function: { scheduler } }) => {
  let at = 0;
  eachItem(command, () => {
    const header = part(command.buffer, at, MOVE_HEADER);
    const members = part(command.buffer, at + MOVE_HEADER, 4 * header.readUInt16LE(8));
    const [from, to] = [0, 4].map((offset) => scheduler.node(header.readUInt32LE(offset)));
    for (let offset = 0; offset < members.length; offset += 4) {
      const node = scheduler.node(members.readUInt32LE(offset));
      demand(node.parent === from, "EINVAL", `node ${node.teid} has another parent`);
      scheduler.move(node, to);
    }
    at += MOVE_HEADER + members.length;
  });
};

export const get: Handler = (command, device) =>
  eachItem(command, (index) => {
    const element = part(command.buffer, index * ELEMENT, ELEMENT);
    describe(device.function.scheduler.node(element.readUInt32LE(4)), element);
  });

export const configure: Handler = (command, { function: { scheduler } }) =>
  eachItem(command, (index) => {
    const element = part(command.buffer, index * ELEMENT, ELEMENT);
    scheduler.configure(scheduler.node(element.readUInt32LE(4)), element.subarray(SETTINGS));
  });

const eachProfile = (command: Command, action: (element: Buffer) => void): void =>
  eachItem(command, (index) => action(part(command.buffer, index * Profile.SIZE, Profile.SIZE)));

export const addProfiles: Handler = (command, { function: { scheduler } }) =>
  eachProfile(command, (element) => scheduler.profiles.add(element));

export const removeProfiles: Handler = (command, { function: { scheduler } }) =>
  eachProfile(command, (element) => scheduler.profiles.remove(element));

export const queryProfiles: Handler = (command, { function: { scheduler } }) =>
  eachProfile(command, (element) => {
    const profile = scheduler.profiles.namedBy(element);
    if (profile) element.set(profile.element);
    else element[Profile.FLAGS] |= INVALID_PROFILE;
  });

const setSuspended =
  (suspended: boolean): Handler =>
  (command, device) =>
    eachItem(command, (index) => {
      device.function.scheduler.node(part(command.buffer, 4 * index, 4).readUInt32LE(0)).suspended = suspended;
    });

export const suspend = setSuspended(true);
export const resume = setSuspended(false);
