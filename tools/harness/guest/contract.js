// Runs the port contract on a card, inside a guest: contract.js ADDRESS ABILITY... Frames go to and from the test outside,
// which has the card's wire, as lines of JSON.
import { createInterface } from "node:readline";
import { drivers } from "burstline/drivers";
import { Ports } from "burstline/ethdev";
import { portContract } from "burstline/ethdev/contract";
import { PciBus } from "burstline/pci";

const [address, ...abilities] = process.argv.slice(2);
const answers = createInterface({ input: process.stdin })[Symbol.asyncIterator]();

async function ask(request) {
  console.log(JSON.stringify(request));
  return JSON.parse((await answers.next()).value);
}

const ports = new Ports([]);
new PciBus(ports, { drivers: drivers.filter((each) => "vendor" in each), host: true });

async function open() {
  await ask({ begin: true });
  return {
    port: await ports.attach(address),
    inject: (frames) => ask({ inject: frames.map((frame) => Buffer.from(frame).toString("base64")) }),
    collect: async (count) => (await ask({ collect: count })).map((frame) => Buffer.from(frame, "base64")),
    unplug: () => ask({ unplug: true }),
  };
}

for (const { name, run } of portContract({ abilities, open })) {
  const failure = await run().catch((error) => error.stack);
  await ask({ name, failure: failure ?? null });
}
process.exit(0);
