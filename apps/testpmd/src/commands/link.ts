import { BurstlineError, uint } from "@burstline/config";
import { maxPacketLength } from "../options/app-options.ts";
import { FRAME_OVERHEAD } from "../options/runtime-options.ts";
import { type Command, section, value } from "../shell/grammar.ts";
import { choice, port, ports } from "../shell/tokens.ts";
import { setOnEach } from "./port-config.ts";

const command = section("ports");

const SPEEDS = [10, 100, 1000, 2500, 5000, 10_000, 25_000, 40_000, 50_000, 100_000, 200_000];
const speeds = choice<number[]>({ ...Object.fromEntries(SPEEDS.map((speed) => [speed, [speed]])), auto: [] });
const halfDuplex = choice({ half: true, full: false, auto: false });

export const linkCommands: Command[] = [
  command(
    ["port config all max-pkt-len", value("bytes", maxPacketLength)],
    "Set every MTU by the largest frame",
    (context, bytes) => setOnEach(context.runtime.ports, () => ({ mtu: bytes - FRAME_OVERHEAD })),
  ),
  command(["port config mtu", port, value("bytes", uint({ max: 65535 }))], "Set a port's MTU", (_, one, mtu) =>
    one.set({ mtu }),
  ),
  command(
    ["set", choice({ "link-up": true, "link-down": false }), "port", port],
    "Let a link come up, or hold it down",
    (_, linkEnabled, one) => one.set({ linkEnabled }),
  ),
  command(
    ["port config", ports, "speed", speeds, "duplex", halfDuplex],
    "Offer the link partner one speed in Mbit/s, or all that the port has",
    (_, chosen, linkSpeeds, half) => {
      if (half) throw new BurstlineError("ENOTSUP", "No port here can do half duplex");
      return setOnEach(chosen, () => ({ linkSpeeds }));
    },
  ),
  command(
    ["port config", ports, "loopback", value("mode", uint({ max: 2 ** 32 - 1 }))],
    "Make a card turn its own frames back, or with 0 no longer",
    (_, chosen, loopback) => setOnEach(chosen, () => ({ loopback })),
  ),
];
