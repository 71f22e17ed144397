import {
  type Args,
  type ArgsOf,
  BurstlineError,
  defineArgs,
  isMulticastMac,
  mac,
  oneOf,
  parseDevargs,
  parseKvargs,
  text,
  uint,
  within,
} from "@burstline/config";
import { defineDriver, type Ports } from "@burstline/ethdev";
import { FailsafeDevice } from "./device.ts";
import { CommandSource } from "./sources/command.ts";
import { DescriptorSource } from "./sources/descriptor.ts";
import type { Source } from "./sources/source.ts";

/** The longest that a timer can wait. */
const MAX_MILLISECONDS = 2 ** 31 - 1;

const declared = defineArgs({
  dev: text({ repeat: true, help: "dev(DEVARGS): a sub-device" }),
  exec: text({ repeat: true, help: "exec(COMMAND): the sub-device that the first line of its output names" }),
  fd: text({ repeat: true, help: "fd(N): the sub-device that the last line read from that descriptor names" }),
  mac: mac({ help: "The address of the port and its sub-devices. The default is that of the first one found" }),
  hotplug_poll: uint({
    min: 1,
    max: MAX_MILLISECONDS,
    default: 2000,
    help: "Milliseconds between looks for absent sub-devices",
  }),
  failover: oneOf({
    values: ["removal", "link"],
    default: "removal",
    help: "link also leaves a device whose link is down",
  }),
  failback_delay: uint({
    max: MAX_MILLISECONDS,
    default: 0,
    help: "Milliseconds for which a better device must be fit first",
  }),
});

interface Definition {
  readonly key: string;
  readonly value: string | undefined;
}

/** The order of preference runs across all three keys, which the declared values do not keep. */
const args: Args<ArgsOf<typeof declared> & { readonly definitions: readonly Definition[] }> = {
  ...declared,
  parse: (all) => ({
    ...declared.parse(all),
    definitions: parseKvargs(all).pairs.filter(({ key }) => ["dev", "exec", "fd"].includes(key)),
  }),
};

/** A device may be absent, but a mistake in its name or its arguments would keep it so for ever. */
export async function fixedSource(definition: string, ports: Ports): Promise<Source> {
  const label = `dev(${definition})`;
  return within(label, async () => {
    const devargs = parseDevargs(definition);
    if (devargs.bus === "vdev") (await ports.drivers.driverFor(devargs)).args.parse(devargs.args);
    return { label, resolve: () => devargs };
  });
}

function sourceFor({ key, value = "" }: Definition, ports: Ports): Source | Promise<Source> {
  if (key === "dev") return fixedSource(value, ports);
  return key === "exec" ? new CommandSource(value) : new DescriptorSource(value);
}

/** A port made of other ports, which goes on as they come and go. */
export const failsafeDriver = defineDriver({
  name: "net_failsafe",
  args,
  async probe({ args: values, ...probe }) {
    const { definitions, mac: address, hotplug_poll: upkeep, failover, failback_delay: failbackDelay } = values;
    if (definitions.length === 0)
      throw new BurstlineError("EINVAL", "it needs a sub-device: give dev(...), exec(...) or fd(...)");
    if (address && isMulticastMac(address))
      throw new BurstlineError("EINVAL", `mac: ${address} is a multicast address`);
    const sources: Source[] = [];
    for (const definition of definitions) sources.push(await sourceFor(definition, probe.ports));
    return FailsafeDevice.create(probe, { sources, mac: address, upkeep, failover, failbackDelay });
  },
});
