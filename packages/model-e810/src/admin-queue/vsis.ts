// The switch's shape, and its virtual station interfaces (VSIs).
import { Field, Register } from "@burstline/ice-registers";
import type { Device } from "../device.ts";
import { VSIS } from "../limits.ts";
import { demand, part } from "../refusal.ts";
import { CONTEXT_SIZE, setsHashScheme, type Vsi } from "../switch/vsi.ts";
import type { Handler } from "./command.ts";

const VALID = 0x8000;
const NUMBER = 0x3ff;
const TYPE_VF = 0;
const TYPE_PF = 2;
const TYPE_VMDQ = 1;
const Element = { VSI: 2 << 14, IS_VF: 1 << 15 } as const;

function anyNamedVsi(params: Buffer, device: Device): Vsi {
  const field = params.readUInt16LE(0);
  demand(field & VALID, "EINVAL", "the VSI's number is not marked valid");
  return device.function.switch.vsi(field & NUMBER);
}

/** The VSI that a command's first two bytes name. */
export function namedVsi(params: Buffer, device: Device): Vsi {
  const vsi = anyNamedVsi(params, device);
  demand(device.function.switch.vsis.includes(vsi), "EACCES", "that VSI is a VF's, and the model's own to manage");
  return vsi;
}

function answer(params: Buffer, vsi: Vsi, device: Device): void {
  const used = device.function.switch.vsis.length;
  params.writeUInt16LE(vsi.number, 0);
  params.writeUInt16LE(0, 2);
  params.writeUInt16LE(used, 4);
  params.writeUInt16LE(VSIS - used, 6);
}

function showHashScheme(vsi: Vsi, { bar }: Device): void {
  bar.write(Register.VSIQF_HASH_CTL(vsi.number), vsi.hashScheme << Field.VSIQF_HASH_CTL_HASH_SCHEME_S);
}

/** The first element is all zeros: physical port 0, on switch 0, of function 0. The VSIs of the model's VFs follow. */
export const getSwitchConfiguration: Handler = ({ params }, device) => {
  const ofVfs = device.function.switch.all.flatMap(({ number, vfId }) =>
    vfId === undefined ? [] : [[Element.VSI | number, 0, Element.IS_VF | vfId]],
  );
  params.writeUInt16LE(0, 2);
  params.writeUInt16LE(1 + ofVfs.length, 4);
  return new Uint8Array(Uint16Array.from([0, 0, 0, ...ofVfs.flat()]).buffer);
};

export const add: Handler = ({ params, buffer }, device) => {
  const type = params[6] & 0x3;
  const forVf = type === TYPE_VF && params[4] < (device.guest?.vfCount ?? 0);
  demand(forVf || type === TYPE_PF || type === TYPE_VMDQ, "EINVAL", "the model makes the VFs' VSIs itself");
  const field = params.readUInt16LE(0);
  const vsi = device.function.switch.addVsi(part(buffer, 0, CONTEXT_SIZE), field & VALID ? field & NUMBER : undefined);
  vsi.isGuestVf = forVf;
  showHashScheme(vsi, device);
  answer(params, vsi, device);
};

export const update: Handler = ({ params, buffer }, device) => {
  const vsi = anyNamedVsi(params, device);
  const changes = part(buffer, 0, CONTEXT_SIZE);
  if (device.function.switch.vsis.includes(vsi)) vsi.update(changes);
  else vsi.updateTagsAndSecurity(changes);
  if (setsHashScheme(buffer)) showHashScheme(vsi, device);
  answer(params, vsi, device);
};

export const get: Handler = ({ params }, device) => anyNamedVsi(params, device).context;

export const free: Handler = ({ params }, device) => {
  const vsi = namedVsi(params, device);
  device.function.switch.removeVsi(vsi);
  answer(params, vsi, device);
};
