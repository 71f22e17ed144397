import { BurstlineError, bool, custom, list, sysctlsOn, uint } from "@burstline/config";
import { log } from "../../card/hardware.ts";
import { CLASSES, type ClassQueues, divideQueues, receiveQueues } from "../../card/traffic-classes.ts";
import { defineFeature } from "../feature.ts";
import { Dcb } from "./bridging.ts";
import { CODE_POINTS } from "./settings.ts";

const sysctl = sysctlsOn<Dcb>();

function eight(what: string, max: number) {
  const numbers = list({ of: uint({ max }) });
  return custom({
    expects: `${CLASSES} ${what} from 0 to ${max}, with commas between them`,
    parse(text) {
      const values = numbers.parse(text);
      return values.length === CLASSES ? values : undefined;
    },
  });
}

const eightClasses = eight("traffic classes", CLASSES - 1);

function noteOtherMode({ host, settings }: Dcb, name: string, byDscp: boolean): void {
  if (settings.byDscp !== byDscp) log.notice(`${host.name}: ${name} has no effect until pfc_mode=${Number(byDscp)}`);
}

function dscpRow(first: number) {
  const range = `${first}-${first + CLASSES - 1}`;
  const node = sysctl({
    help: `In L3 QoS mode, the traffic classes of DSCP values ${range}`,
    type: eightClasses,
    get: ({ settings }) => settings.classOfDscp.slice(first, first + CLASSES),
    async set(dcb, classes) {
      await dcb.change({ classOfDscp: dcb.settings.classOfDscp.toSpliced(first, CLASSES, ...classes) });
      if (classes.some(Boolean)) noteOtherMode(dcb, "dscp2tc_map", true);
    },
  });
  return [`dscp2tc_map.${range}`, node];
}

function describeQueues({ host: { device } }: Dcb): string {
  const { classes } = device.card.scheduler;
  const [rx, tx] = [receiveQueues(classes, device.queueCounts.rx), divideQueues(classes, device.queueCounts.tx)];
  const range = (run: ClassQueues | undefined): string | undefined =>
    run && (run.count === 1 ? `${run.first}` : `${run.first}-${run.first + run.count - 1}`);
  const shared = rx.length > 0 ? "0" : "none";
  return classes
    .map((each, index) => `tc${each} rx ${range(rx[index]) ?? shared} tx ${range(tx[index]) ?? "none"}`)
    .join(", ");
}

export const dcb = defineFeature({
  basic: false,
  create: (host) => new Dcb(host),
  sysctls: {
    fw_lldp_agent: sysctl({
      help: "Let the firmware take LLDP frames and adopt the partner's DCB settings. The card's NVM keeps this",
      details: ["While it is on, the other DCB settings show what was agreed, and are read-only."],
      type: bool(),
      get: ({ agentIsOn }) => agentIsOn,
      set: (dcb, on) => dcb.switchAgent(on),
    }),
    ets_min_rate: sysctl({
      help: "Each traffic class's least share of the link, in percent. The sum is 100",
      details: ["A class with 0 has strict priority: it sends ahead of all that have a share."],
      type: eight("percentages", 100),
      get: ({ settings }) => settings.shares,
      set(dcb, shares) {
        const sum = shares.reduce((total, share) => total + share);
        if (sum !== 100) throw new BurstlineError("EINVAL", `the shares must add up to 100, and these make ${sum}`);
        return dcb.change({ shares });
      },
    }),
    up2tc_map: sysctl({
      help: "The traffic class of each VLAN priority",
      type: eightClasses,
      get: ({ settings }) => settings.classOfPriority,
      async set(dcb, classOfPriority) {
        await dcb.change({ classOfPriority });
        if (classOfPriority.some(Boolean)) noteOtherMode(dcb, "up2tc_map", false);
      },
    }),
    pfc: sysctl({
      help: "Priority flow control, as a bitmap. Any bit turns fc off",
      details: ["Bit N is priority N, and pauses the traffic class that it maps to. In L3 QoS mode that is class N."],
      type: uint({ max: 0xff }),
      get: ({ settings }) => settings.pfc,
      set: (dcb, pfc) => dcb.change({ pfc }),
    }),
    pfc_mode: sysctl({
      help: "What gives a received frame its traffic class: 0 is the VLAN priority, 1 the DSCP (L3 QoS)",
      type: uint({ max: 1 }),
      get: ({ settings }) => Number(settings.byDscp),
      set: (dcb, mode) => dcb.change({ byDscp: mode === 1 }),
    }),
    ...Object.fromEntries(Array.from({ length: CODE_POINTS / CLASSES }, (_, row) => dscpRow(row * CLASSES))),
    tc_queues: sysctl({
      help: "Which queues serve each traffic class. A packet is sent in the class of its transmit queue",
      get: describeQueues,
    }),
  },
});
