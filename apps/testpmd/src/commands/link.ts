import { BurstlineError, uint, within } from "@burstline/config";
import { type Fec, type FecMode, mtuForFrame, type Port } from "@burstline/ethdev";
import { lines, speedText } from "../display/format.ts";
import { maxPacketLength } from "../options/app-options.ts";
import { type Command, type Context, failWithEach, section, value } from "../shell/grammar.ts";
import { choice, port, ports } from "../shell/tokens.ts";
import { failingAs } from "./failure.ts";
import { withoutMembers } from "./guards.ts";
import { setOnEach } from "./port-config.ts";

const command = section("ports");
const display = section("display");

const SPEEDS = [10, 100, 1000, 2500, 5000, 10_000, 25_000, 40_000, 50_000, 100_000, 200_000, 400_000, 800_000];
const FASTEST_HALF_DUPLEX = 100;
const speeds = choice<number[]>({ ...Object.fromEntries(SPEEDS.map((speed) => [speed, [speed]])), auto: [] });
const halfDuplex = choice({ half: true, full: false, auto: false });
const fecMode = choice({ auto: "auto", off: "off", rs: "rs", baser: "baser", llrs: "llrs" });

/** As in DPDK, a port that refuses does not keep the others from the change. */
async function tryOnEach(context: Context, chosen: readonly Port[], work: (one: Port) => Promise<void>): Promise<void> {
  const refusals: BurstlineError[] = [];
  for (const one of chosen) {
    await work(one).catch((error) => {
      if (!(error instanceof BurstlineError)) throw error;
      refusals.push(error);
    });
  }
  const messages = refusals.map(({ message }) => message);
  failWithEach(context, refusals.at(-1)?.code ?? "EINVAL", messages);
}

async function setMtu(context: Context, one: Port, mtu: number): Promise<void> {
  const { minMtu, maxMtu } = one.capabilities;
  const beyond = mtu < minMtu ? `< device min MTU (${minMtu})` : mtu > maxMtu && `> device max MTU (${maxMtu})`;
  if (beyond) throw new BurstlineError("EINVAL", `MTU (${mtu}) ${beyond} for port_id ${one.id}`);
  await failingAs(
    context,
    ({ diag }) => `Set MTU failed. diag=${diag}`,
    () => one.set({ mtu }),
  );
}

function setSpeed(context: Context, chosen: Port[], linkSpeeds: number[], half: boolean): Promise<void> {
  if (half && !(linkSpeeds[0] <= FASTEST_HALF_DUPLEX))
    throw new BurstlineError("EINVAL", "Invalid speed/duplex parameters");
  if (half) throw new BurstlineError("ENOTSUP", "No port here can do half duplex");
  return tryOnEach(context, chosen, (one) => one.set({ linkSpeeds }));
}

function withFec<T>(
  context: Context,
  one: Port,
  failure: (diag: number) => string,
  work: (fec: Fec) => Promise<T>,
): Promise<T> {
  return failingAs(
    context,
    ({ code, diag }) => (code === "ENOTSUP" ? "Function not implemented" : failure(diag)),
    () => {
      if (!one.fec) throw new BurstlineError("ENOTSUP", `Port ${one.id}: FEC is not supported by this port`);
      return work(one.fec);
    },
  );
}

export const linkCommands: Command[] = [
  command(
    ["port config all max-pkt-len", value("bytes", maxPacketLength)],
    "Set every MTU by the longest frame, with its CRC",
    (context, bytes) =>
      tryOnEach(context, withoutMembers(context.runtime.ports), async (one) =>
        one.set({ mtu: within(one.name, () => mtuForFrame(one.capabilities, bytes)) }),
      ),
  ),
  command(["port config mtu", port, value("bytes", uint({ max: 65535 }))], "Set a port's MTU", setMtu),
  command(
    ["set", choice({ "link-up": true, "link-down": false }), "port", port],
    "Let a link come up, or hold it down",
    (_, linkEnabled, one) => one.set({ linkEnabled }),
  ),
  command(
    ["port config", ports, "speed", speeds, "duplex", halfDuplex],
    "Offer the link partner one speed in Mbit/s, or all that the port has",
    setSpeed,
  ),
  command(
    ["port config", ports, "loopback", value("mode", uint({ max: 2 ** 32 - 1 }))],
    "Make a card turn its own frames back, or with 0 no longer",
    (_, chosen, loopback) => setOnEach(chosen, () => ({ loopback })),
  ),
  command(["set port", port, "fec_mode", fecMode], "Choose a link's forward error correction", (context, one, mode) =>
    withFec(
      context,
      one,
      () => "Set FEC mode failed",
      (fec) => fec.set(mode as FecMode),
    ),
  ),
  display(
    ["show port", port, "fec_mode"],
    "Show the forward error correction that a link is using",
    (context, one) =>
      withFec(
        context,
        one,
        () => "Get FEC mode failed",
        async (fec) => ({ mode: await fec.mode() }),
      ),
    ({ mode }) => mode,
  ),
  display(
    ["show port", port, "fec capabilities"],
    "Show a port's modes of forward error correction at each speed",
    (context, one) =>
      withFec(
        context,
        one,
        (diag) => `Get FEC capability failed: ${diag}`,
        (fec) => fec.capabilities(),
      ),
    (capabilities) =>
      lines(
        "FEC capabilities:",
        capabilities.map(({ speed, modes }) => `${speedText({ speed })} : ${modes.join(" ")} `),
      ),
  ),
];
