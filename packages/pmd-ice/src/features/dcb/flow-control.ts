import { custom, sysctlsOn } from "@burstline/config";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";

/** By the manual's numbers. The port's names for them are FreeBSD's too. */
const MODES = ["none", "rx", "tx", "full"] as const;

const mode = custom({
  expects: "0 (None), 1 (Rx), 2 (Tx) or 3 (Full)",
  parse(text) {
    const word = text.trim().toLowerCase();
    return MODES.find((setting, number) => word === setting || word === `${number}`);
  },
});

interface FlowControl extends Feature {
  readonly host: FeatureHost;
}

const sysctl = sysctlsOn<FlowControl>();

/** It has no state: this is the port's `flowControl` setting by another name. */
export const flowControl = defineFeature({
  basic: true,
  create: (host): FlowControl => ({ host }),
  sysctls: {
    fc: sysctl({
      help: "Link flow control: 1 obeys pause frames, 2 sends them, and 3 does both. Any of them turns pfc off",
      type: mode,
      get: ({ host }) => MODES.indexOf(host.device.settings.flowControl),
      set: ({ host }, setting) => host.device.changeSettings({ flowControl: setting }),
    }),
  },
});
