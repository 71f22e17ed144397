import { Lock } from "../function/locks.ts";
import { demand, part } from "../refusal.ts";
import type { Handler } from "./command.ts";

const SIZE = 100;
const At = { MODE: 0, PRIORITY_TAG: 1, RDMA_FLAG: 66, MANAGEMENT_PROTOCOL: 69 } as const;
const PriorityTag = { OUTER: 2, INNER: 4 } as const;
const RdmaFlag = { SINGLE: 0x10, DOUBLE: 0x1a } as const;
const ManagementProtocol = { OUTER: 0x10, INNER: 0x11 } as const;
const PORT_DOUBLE_VLAN = 1 << 2;

/** Only the function that is loading the package chooses. */
export const set: Handler = ({ buffer }, { pipeline, function: { locks } }) => {
  demand(locks.holds(Lock.GLOBAL), "EPERM", "it needs the global configuration lock");
  const parameters = part(buffer, 0, SIZE);
  const double = parameters[At.MANAGEMENT_PROTOCOL] === ManagementProtocol.OUTER;
  const agree = parameters[At.RDMA_FLAG] === (double ? RdmaFlag.DOUBLE : RdmaFlag.SINGLE);
  demand(agree, "EINVAL", "its parameters are not those of one mode");
  pipeline.vlanMode.note("firmware", double);
};

export const get: Handler = ({ buffer }, { pipeline: { vlanMode } }) => {
  const answer = new Uint8Array(SIZE);
  answer[At.MODE] = Number(vlanMode.reportedDouble);
  answer[At.PRIORITY_TAG] = vlanMode.reportedDouble ? PriorityTag.OUTER : PriorityTag.INNER;
  return answer.subarray(0, buffer.length);
};

export const setPortParameters: Handler = ({ params }, { pipeline }) => {
  pipeline.vlanMode.note("port", (params[0] & PORT_DOUBLE_VLAN) !== 0);
};
