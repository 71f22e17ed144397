// The virtchnl messages about traffic classes and rates.
import { VirtchnlQos } from "@burstline/ice-registers";
import { type BitField, packFields } from "@burstline/pci/kit";
import { byteAt, halfAt, wordAt } from "../../card/fields.ts";
import type { Rates } from "../../tm/levels.ts";
import type { Vf } from "../init.ts";
import type { Mailbox } from "../mailbox.ts";

const { Class, ClassMap, Queue, Target } = VirtchnlQos;
const BYTES_OF_A_KILOBIT = 125;
/** VIRTCHNL_DCF_BW_CIR and VIRTCHNL_DCF_BW_PIR. */
const BOTH_RATES = 0x3;
/** In place of a VF's id. */
const NO_VF = 0xffff;

export const kilobits = (rate: number): number => Math.round(rate / BYTES_OF_A_KILOBIT);

const ratesAt = (at: number, { committed, peak }: Rates): BitField[] => [
  wordAt(at, kilobits(committed)),
  wordAt(at + 4, kilobits(peak)),
];

/** The VF's rates in each of the port's traffic classes. See `iavf_get_qos_cap`. */
export async function readClasses({ mailbox }: Vf): Promise<Rates[]> {
  const list = await mailbox.send("GET_QOS_CAPS", undefined, { answerSize: Class.HEADER + Class.SIZE });
  const count = Math.min(list.readUInt16LE(2), Math.floor((list.length - Class.HEADER) / Class.SIZE));
  return Array.from({ length: count }, (_, each) => {
    const at = Class.HEADER + each * Class.SIZE + Class.RATES;
    const [committed, peak] = [at, at + 4].map((offset) => BYTES_OF_A_KILOBIT * list.readUInt32LE(offset));
    return { committed, peak };
  });
}

/** Gives each class, in order, a run of so many queues. See `iavf_set_q_tc_map`. */
export async function mapQueues({ mailbox, vsi }: Vf, counts: readonly number[]): Promise<void> {
  const before = (each: number): number => counts.slice(0, each).reduce((sum, count) => sum + count, 0);
  const header = [halfAt(0, vsi), halfAt(2, counts.length), halfAt(ClassMap.PAIRS, before(counts.length))];
  const runs = counts.map((count, each) => packFields(ClassMap.SIZE, halfAt(0, before(each)), halfAt(2, count)));
  await mailbox.send("CONFIG_QUEUE_TC_MAP", Buffer.concat([packFields(ClassMap.HEADER, ...header), ...runs]));
}

/** A queue takes its limit when it is next configured. See `iavf_set_q_bw`. */
export async function limitQueues(
  { mailbox, vsi }: Vf,
  queues: readonly { readonly trafficClass: number; readonly peak: number }[],
): Promise<void> {
  const header = packFields(Queue.HEADER, halfAt(0, vsi), halfAt(2, queues.length));
  const elements = queues.map(({ trafficClass, peak }, id) =>
    packFields(Queue.SIZE, halfAt(0, id), byteAt(2, trafficClass), ...ratesAt(Queue.RATES, { committed: 0, peak })),
  );
  await mailbox.send("CONFIG_QUEUE_BW", Buffer.concat([header, ...elements]));
}

/** For the DCF: a VF's rates in each class, or with no VF those of the classes themselves. See `ice_dcf_set_vf_bw`. */
export async function limitClasses(mailbox: Mailbox, vf: number | undefined, classes: readonly Rates[]): Promise<void> {
  const target = byteAt(Target.AT, vf === undefined ? Target.CLASSES : Target.VF);
  const header = packFields(Class.HEADER, halfAt(0, vf ?? NO_VF), byteAt(2, classes.length), target);
  const elements = classes.map((rates, each) =>
    packFields(Class.SIZE, byteAt(0, each), byteAt(1, BOTH_RATES), ...ratesAt(Class.RATES, rates)),
  );
  const likelyCause = "the link is slower than a rate, the traffic classes have changed, or the VF is in reset";
  await mailbox.send("DCF_CONFIG_BW", Buffer.concat([header, ...elements]), { likelyCause });
}
