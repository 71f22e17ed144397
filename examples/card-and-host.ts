// Joins a modelled E810 to a Linux interface. The card drops DNS, a pipeline limits the rest, and Prometheus watches.
// As root, with an interface for the card's wire and one for the host:
//   node --input-type=module - wire0 host0 9100 < examples/card-and-host.ts
import { definePipeline, drivers, police, Runtime } from "burstline";
import { serveMetrics } from "burstline/control";

const [wire, host, address = "9100"] = process.argv.slice(2);
const limit = definePipeline({ name: "limit", build: () => ({ limit: police({ packetsPerSecond: 1e5, to: "out" }) }) });

try {
  if (!host) throw new Error("name two interfaces: the card's wire, and the host's");
  const card = `18:00.0,model=e810,wire(net_af_packet9,iface=${wire})`;
  const eal = ["-l", "0-1", "--no-pci", "--emulate", card, "--vdev", `net_af_packet0,iface=${host}`];
  const runtime = await Runtime.open({ eal, drivers });
  await runtime.port(0).flows.create("ingress pattern eth / ipv4 / udp dst is 53 / end actions drop / end");
  await runtime.run(limit);
  const metrics = await serveMetrics(runtime, address);
  console.log(`Forwarding. The metrics are at ${metrics.url}/metrics`);
  await new Promise((stop) => process.once("SIGINT", stop).once("SIGTERM", stop));
  await metrics.close();
  console.log(`${(await runtime.close()).limit.in} packets reached the pipeline`);
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
