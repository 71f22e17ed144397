import { Ports } from "@burstline/ethdev";
import { enterPrivateNetwork, NO_NETWORK, sh, veth, Wire } from "@burstline/harness";
import { beforeEach } from "vitest";

/** Gives each test of the file a new and empty network, or skips it. */
export function inPrivateNetworks() {
  beforeEach(({ skip }) => {
    skip(Boolean(NO_NETWORK), NO_NETWORK || "");
    enterPrivateNetwork();
  });
}

/** For the contract suite: a port on test0, which `devargs` must name, with the test at the pair's other end. */
export async function vethSubject(drivers, devargs, mtu = 1500) {
  veth("test", `mtu ${mtu}`);
  const wire = new Wire("test1");
  return {
    port: await new Ports([drivers].flat()).attach(devargs),
    maxFrame: mtu + 14,
    inject: (frames) => void wire.send(...frames),
    collect: async (count) => (await wire.collect(count)).map((frame) => new Uint8Array(frame)),
    unplug: () => void sh("ip link del test0"),
    cleanUp: () => wire.close(),
  };
}
