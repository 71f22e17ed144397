// A VF reaches the card's clock through its PF.
import { VirtchnlCap, VirtchnlPtp } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import { wordAt } from "../card/fields.ts";
import type { Mailbox } from "./mailbox.ts";

const { CAPS_AT, CAPS_SIZE, TIME_SIZE } = VirtchnlPtp;
const WANTED = VirtchnlPtp.RX_TSTAMP | VirtchnlPtp.READ_PHC;
/** Only a flexible descriptor has room for a stamp. */
const NEEDED = VirtchnlCap.PTP | VirtchnlCap.RX_FLEX_DESC;

/** True if the VF may have its frames stamped. See `iavf_get_ptp_cap`. */
export async function negotiateStamps(mailbox: Mailbox, granted: number): Promise<boolean> {
  if ((granted & NEEDED) !== NEEDED) return false;
  const request = packFields(CAPS_SIZE, wordAt(CAPS_AT, WANTED));
  const answer = await mailbox.send("1588_PTP_GET_CAPS", request, { answerSize: CAPS_SIZE });
  return (answer.readInt32LE(CAPS_AT) & WANTED) === WANTED;
}

/** In nanoseconds. See `iavf_get_phc_time`. */
export async function readClock(mailbox: Mailbox): Promise<number> {
  const answer = await mailbox.send("1588_PTP_GET_TIME", Buffer.alloc(TIME_SIZE), { answerSize: TIME_SIZE });
  return Number(answer.readBigUInt64LE(0));
}
