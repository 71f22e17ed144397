// Packet rates on the kernel's interfaces, in a private network, and on memif.
import { join } from "node:path";
import { enterPrivateNetwork, type Launch, NO_NETWORK, scratchFolder, veth } from "@burstline/harness";
import { DRIVERS, type Driver } from "./hosts.ts";
import { type Case, type Figure, race, type Side } from "./race.ts";

function transmit(driver: Driver): Promise<Figure> {
  enterPrivateNetwork();
  const launch = (side: Side): Launch => {
    if (driver !== "tap") veth(side);
    return { vdevs: [`net_${driver}0,iface=${side}0`], app: ["--port-topology=loop"] };
  };
  return race({ launch, engine: "txonly" });
}

/** Both ends of one veth are ports, so that each frame is received and sent. */
function circulate(driver: Driver): Promise<Figure> {
  enterPrivateNetwork();
  const launch = (side: Side): Launch => {
    veth(side);
    return { vdevs: [0, 1].map((end) => `net_${driver}${end},iface=${side}${end}`) };
  };
  return race({ launch, engine: "io", start: "start tx_first" });
}

function memifLoop(side: Side): Launch {
  const socket = join(scratchFolder(), side);
  return { vdevs: ["server", "client"].map((role, id) => `net_memif${id},role=${role},socket=${socket}`) };
}

export const hostPortCases: Case[] = [
  ...DRIVERS.map((driver) => ({
    name: `${driver}, txonly`,
    target: "0.9x",
    skip: NO_NETWORK,
    measure: () => transmit(driver),
  })),
  { name: "af_packet loop, io", target: "1.2x", skip: NO_NETWORK, measure: () => circulate("af_packet") },
  { name: "af_xdp loop, io", target: "1.0x", skip: NO_NETWORK, measure: () => circulate("af_xdp") },
  {
    name: "memif loop, io",
    target: "1.0x",
    skip: process.platform !== "linux" && "it needs Linux",
    measure: () => race({ launch: memifLoop, engine: "io", start: "start tx_first" }),
  },
];
