import {
  type Args,
  type ArgsOf,
  BurstlineError,
  custom,
  defineArgs,
  isMulticastMac,
  mac,
  oneOf,
  parseKvargs,
  quote,
  text,
  uint,
} from "@burstline/config";
import { defineDriver } from "@burstline/ethdev";
import { BondDevice } from "./device.ts";
import { lacpArgs, lacpConfigOf } from "./lacp/args.ts";
import { log } from "./log.ts";
import { NO_ADDRESS } from "./member.ts";
import { BONDING_MODES, type BondingMode, XMIT_POLICIES } from "./mode.ts";
import { MAX_MILLISECONDS } from "./options.ts";

const NUMBERED_MODES = BONDING_MODES.map((name, number) => `${number} (${name})`).join(", ");

function parseMode(word: string): BondingMode {
  const mode = BONDING_MODES.find((name, number) => word.toLowerCase() === name || word === String(number));
  if (mode) return mode;
  throw new BurstlineError("EINVAL", `${quote(word)} is not a bonding mode. Valid: ${NUMBERED_MODES}`);
}

const milliseconds = (help: string) => uint({ max: MAX_MILLISECONDS, default: 0, help });

const declared = defineArgs({
  mode: custom({ expects: "0 to 6, or a mode's name", parse: parseMode, required: true, help: NUMBERED_MODES }),
  member: text({ repeat: true, help: "A member: a device's name, a PCI address or a port's number" }),
  slave: text({ repeat: true, help: "The older word for member" }),
  primary: text({ help: "The member that is the primary whenever it has a link. The default is the first" }),
  xmit_policy: oneOf({ values: XMIT_POLICIES, help: "What the balance and 802.3ad modes hash. The default is l2" }),
  ...lacpArgs,
  mac: mac({ help: "The bond's address. The default is its primary's" }),
  socket_id: uint({ max: 255, help: "No effect: memory is not divided by socket" }),
  lsc_poll_period_ms: milliseconds("Milliseconds between looks at the members' links. 0 relies on their events"),
  up_delay: milliseconds("Milliseconds before the bond reports that its link is up again"),
  down_delay: milliseconds("Milliseconds before the bond reports that its link is down"),
});

/** The order of the members runs across both words, which the declared values do not keep. */
const args: Args<ArgsOf<typeof declared> & { readonly members: readonly string[] }> = {
  ...declared,
  parse: (all) => ({
    ...declared.parse(all),
    members: parseKvargs(all).pairs.flatMap(({ key, value = "" }) =>
      key === "member" || key === "slave" ? value : [],
    ),
  }),
};

/** Several ports as one link. */
export const bondingDriver = defineDriver({
  name: "net_bonding",
  aliases: ["eth_bond"],
  args,
  probe({ args: values, ...probe }) {
    const { mode, members, primary, mac: address, xmit_policy: xmitPolicy } = values;
    if (address && (isMulticastMac(address) || address === NO_ADDRESS))
      throw new BurstlineError("EINVAL", `mac: ${address} is not a unicast address`);
    if (values.socket_id) log.notice(`${probe.name}: socket_id has no effect here`);
    if (xmitPolicy && mode !== "balance" && mode !== "802.3ad")
      log.notice(`${probe.name}: xmit_policy has no effect in ${mode} mode`);
    for (const name of Object.keys(lacpArgs) as (keyof typeof lacpArgs)[])
      if (values[name] !== undefined && mode !== "802.3ad")
        log.notice(`${probe.name}: ${name} has no effect in ${mode} mode`);
    return BondDevice.create(probe, {
      mode,
      members,
      primary,
      mac: address,
      xmitPolicy: xmitPolicy ?? "l2",
      lacp: lacpConfigOf(values),
      monitorPeriod: values.lsc_poll_period_ms,
      upDelay: values.up_delay,
      downDelay: values.down_delay,
    });
  },
});
