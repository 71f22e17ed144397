// A VF may read the card's clock, and have its frames stamped. See `ice_vc_get_ptp_cap` and `ice_vc_get_phc_time`.
import { VirtchnlPtp } from "@burstline/ice-registers";
import { demand } from "../refusal.ts";
import type { Handlers } from "./request.ts";

export const PTP_HANDLERS: Handlers = {
  "1588_PTP_GET_CAPS"({ session, data }) {
    const answer = Buffer.alloc(VirtchnlPtp.CAPS_SIZE);
    session.ptpCapabilities = data.readInt32LE(VirtchnlPtp.CAPS_AT) & (VirtchnlPtp.RX_TSTAMP | VirtchnlPtp.READ_PHC);
    answer.writeInt32LE(session.ptpCapabilities, VirtchnlPtp.CAPS_AT);
    return answer;
  },
  "1588_PTP_GET_TIME"({ vf, session: { ptpCapabilities = 0 } }) {
    demand(ptpCapabilities & VirtchnlPtp.READ_PHC, "EPERM", "reading the clock has not been agreed");
    const answer = Buffer.alloc(VirtchnlPtp.TIME_SIZE);
    answer.writeBigUInt64LE(BigInt(vf.device.clock.nanoseconds));
    return answer;
  },
};
