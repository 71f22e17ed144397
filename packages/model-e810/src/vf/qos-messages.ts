// Traffic classes and rates: what a VF may ask for its own queues, and the DCF for every VF.
import { VirtchnlQos } from "@burstline/ice-registers";
import { PRIORITIES } from "../dcb/dcb.ts";
import type { Device } from "../device.ts";
import { demand } from "../refusal.ts";
import { type Bandwidth, limitOf } from "../scheduler/vf-shaping.ts";
import { forOwnVsi, type Handler, type Handlers } from "./request.ts";

const { Class, ClassMap, Queue, Target, MIN_KILOBITS } = VirtchnlQos;
const STRICT_WEIGHT = 1;

const bandwidthAt = (element: Buffer, at: number): Bandwidth => ({
  committed: element.readUInt32LE(at),
  peak: element.readUInt32LE(at + 4),
});

/** A VSI's classes are numbered without gaps. */
const classCount = ({ dcb }: Device): number => 32 - Math.clz32(dcb.classes);

function prioritiesIn({ dcb }: Device, trafficClass: number): number {
  let bits = 0;
  for (let priority = 0; priority < PRIORITIES; priority++)
    if (dcb.classOf[priority] === trafficClass) bits |= 1 << priority;
  return bits;
}

/** See `ice_vc_get_qos_caps`. */
const describeClasses: Handler = ({ vf: { vsi, vsiId, device } }) => {
  const count = classCount(device);
  const answer = Buffer.alloc(Class.HEADER + count * Class.SIZE);
  answer.writeUInt16LE(vsiId, 0);
  answer.writeUInt16LE(count, 2);
  for (let each = 0; each < count; each++) {
    const element = answer.subarray(Class.HEADER + each * Class.SIZE);
    const { committed, peak } = vsi.shaping.bandwidthIn(each);
    element.set([each, prioritiesIn(device, each), device.dcb.settings.algorithms[each], STRICT_WEIGHT]);
    element.writeUInt32LE(committed, Class.RATES);
    element.writeUInt32LE(peak, Class.RATES + 4);
  }
  return answer;
};

/** Only the counts matter: each class starts where the last one ended. See `ice_vc_cfg_q_tc_map`. */
const mapQueues: Handler = ({ vf: { vsi, policy, device }, data, elements }) => {
  const pairs = data.readUInt16LE(ClassMap.PAIRS);
  const answer = Buffer.from(data);
  let next = 0;
  const runs = elements.map((element, each) => {
    const run = { first: next, count: element.readUInt16LE(2) };
    next += run.count;
    answer.writeUInt32LE(prioritiesIn(device, each) << 16, ClassMap.HEADER + each * ClassMap.SIZE);
    return run;
  });
  demand(runs.length <= classCount(device), "EINVAL", `the port has ${classCount(device)} traffic classes`);
  demand(pairs <= policy.queues, "EINVAL", `num-queues is ${policy.queues}`);
  demand(next === pairs, "EINVAL", "each queue must be in one class");
  vsi.shaping.classQueues = runs;
  return answer;
};

/** The PF takes no notice of a queue's committed rate. See `ice_vc_cfg_q_bw` and `ice_vf_cfg_qs_bw`. */
const limitQueues: Handler = ({ vf: { vsi, policy }, elements }) => {
  const peaks = [...vsi.shaping.queuePeaks];
  for (const element of elements) {
    const [id, { peak }] = [element.readUInt16LE(0), bandwidthAt(element, Queue.RATES)];
    demand(id < policy.queues, "EINVAL", `num-queues is ${policy.queues}`);
    demand(peak === 0 || peak >= MIN_KILOBITS, "EINVAL", `the least rate is ${MIN_KILOBITS} kb/s`);
    peaks[id] = peak;
  }
  vsi.shaping.queuePeaks = peaks;
};

/** See `ice_vc_dcf_config_tc` and `ice_dcf_validate_bw`. */
const limitFunctions: Handler = ({ vf: { device }, session, data, elements }) => {
  demand(session.dcf, "EPERM", "it is not the DCF");
  const linkKilobits = 1000 * device.port.speed;
  const changes = elements.map((element) => {
    const { committed, peak } = bandwidthAt(element, Class.RATES);
    const possible = (rate: number): boolean => rate === 0 || (rate >= MIN_KILOBITS && rate <= linkKilobits);
    demand(element[0] < classCount(device), "EINVAL", `the port has no traffic class ${element[0]}`);
    demand(possible(committed) && possible(peak), "EINVAL", `a rate is from ${MIN_KILOBITS} kb/s to the link's`);
    demand(peak === 0 || committed <= peak, "EINVAL", "the committed rate is above the peak");
    return { trafficClass: element[0], committed, peak };
  });
  if (data[Target.AT] === Target.CLASSES) {
    // A class's node has no committed rate.
    for (const { trafficClass, peak } of changes)
      device.function.scheduler.classNode(trafficClass).share.peak = limitOf(peak);
    return;
  }
  const vsi = device.host.vfVsis[data.readUInt16LE(0)];
  demand(vsi, "EINVAL", "there is no such VF");
  for (const { trafficClass, ...bandwidth } of changes) vsi.shaping.setBandwidth(trafficClass, bandwidth);
};

export const QOS_HANDLERS: Handlers = {
  GET_QOS_CAPS: describeClasses,
  CONFIG_QUEUE_TC_MAP: forOwnVsi(mapQueues),
  CONFIG_QUEUE_BW: forOwnVsi(limitQueues),
  DCF_CONFIG_BW: limitFunctions,
};
