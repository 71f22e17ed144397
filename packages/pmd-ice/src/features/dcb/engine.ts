import type { DcbEngine, DcbQueues } from "@burstline/ethdev";
import { type ClassQueues, divideQueues, receiveQueues } from "../../card/traffic-classes.ts";
import type { Dcb } from "./bridging.ts";

const queuesOf = (run: ClassQueues | undefined): DcbQueues => ({ base: run?.first ?? 0, count: run?.count ?? 0 });

/** The settings of the sysctls, as `port.dcb` has them. A map of VLAN priorities ends L3 QoS, in which it has no effect. */
export function dcbEngine(dcb: Dcb): DcbEngine {
  const { device } = dcb.host;
  return {
    info(rxQueues, txQueues) {
      const { classes } = device.card.scheduler;
      const { classOfPriority, shares, pfc } = dcb.settings;
      const [rx, tx] = [receiveQueues(classes, rxQueues), divideQueues(classes, txQueues)];
      return {
        classOfPriority: [...classOfPriority],
        shares: [...shares],
        pfc,
        classes: classes.map((trafficClass, at) => ({ trafficClass, rx: queuesOf(rx[at]), tx: queuesOf(tx[at]) })),
      };
    },
    configure: (changes) =>
      device.operate(() => dcb.change(changes.classOfPriority ? { ...changes, byDscp: false } : changes)),
  };
}
