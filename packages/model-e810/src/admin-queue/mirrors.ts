import { demand, part } from "../refusal.ts";
import { MirrorType } from "../switch/mirrors.ts";
import type { Vsi } from "../switch/vsi.ts";
import type { Handler } from "./command.ts";

const ID_VALID = 1 << 7;
const ID = 0x3f;
const ADD = 1 << 15;
const VSI_NUMBER = 0x7ff;

export const put: Handler = ({ params, buffer }, { function: state }) => {
  const { mirrors, vsis } = state.switch;
  const own = (number: number): Vsi => {
    const vsi = state.switch.vsi(number & VSI_NUMBER);
    demand(vsis.includes(vsi), "EACCES", "that VSI is a VF's, and the model's own to manage");
    return vsi;
  };
  const type = params[2] & 0x7;
  demand(type === MirrorType.INGRESS || type === MirrorType.EGRESS, "EINVAL", "only rules on VSIs are modelled");
  const id = params[0] & ID_VALID ? params[0] & ID : undefined;
  const sources = new Set(id === undefined ? [] : mirrors.get(id).sources);
  const entries = part(buffer, 0, 2 * params.readUInt16LE(4));
  for (let at = 0; at < entries.length; at += 2) {
    const entry = entries.readUInt16LE(at);
    if (entry & ADD) sources.add(own(entry));
    else sources.delete(own(entry));
  }
  params.writeUInt16LE(ID_VALID | mirrors.put(id, { type, sources, destination: own(params.readUInt16LE(6)) }), 0);
};

export const remove: Handler = ({ params }, { function: state }) => {
  demand(params[0] & ID_VALID, "EINVAL", "the rule's id is not marked valid");
  state.switch.mirrors.remove(params[0] & ID);
};
