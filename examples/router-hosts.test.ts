import { appendFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Host, isInstalled, ROOT, scratchFolder, sh, Testpmd } from "@burstline/harness";
import { inPrivateNetworks } from "@burstline/harness/veth";
import { expect, test } from "vitest";

inPrivateNetworks();

async function twoNetworks(cores, skip, ...tools) {
  for (const tool of ["ping", ...tools]) skip(!isInstalled(tool), `${tool} is not installed`);
  const [left, right] = [await Host.behind("left", "198.18.0.1/24"), await Host.behind("right", "198.18.1.1/24")];
  await left.run("ip route add default via 198.18.0.254");
  await right.run("ip route add default via 198.18.1.254; ip link set dev lo up; ip addr add 198.19.0.7/32 dev lo");
  const config = join(scratchFolder(), "router.conf");
  writeFileSync(config, "addr add 198.18.0.254/24 dev 0\naddr add 198.18.1.254/24 dev 1\n");
  appendFileSync(config, "route add 198.19.0.0/16 via 198.18.1.1\n");
  const testpmd = await Testpmd.start({
    vdevs: ["net_af_packet0,iface=left0", "net_af_packet1,iface=right0"],
    lcores: "(0-2)@(0-1)",
    app: ["-a", `--nb-cores=${cores}`, `--forward-mode=${join(ROOT, "examples/router.ts")},config=${config}`],
  });
  return { left, right, testpmd, config, ping: (words) => left.run(`ping -n -c 3 -i 0.05 -W 5 ${words}`) };
}

test.for([1, 2])("on %d cores, real hosts ping, trace the route and run TCP", async (cores, { skip }) => {
  const { left, right, ping } = await twoNetworks(cores, skip, "traceroute", "iperf3");
  expect(await ping("198.19.0.7")).toMatch(/ttl=63.* 0% packet loss/s);
  for (const own of ["198.18.0.254", "198.18.1.254"]) expect(await ping(own)).toMatch(/ttl=64.* 0% packet loss/s);
  expect(await ping("198.18.9.9")).toMatch(/From 198.18.0.254 .*Net Unreachable/);
  expect(await ping("198.18.1.9")).toMatch(/From 198.18.0.254 .*Host Unreachable/);
  expect(await left.run("traceroute -n -q 1 -N 1 198.19.0.7")).toMatch(/ 1 +198.18.0.254 .*\n 2 +198.19.0.7 .*\n$/);
  expect(await left.run("traceroute -n -q 1 -N 1 198.18.1.254")).toMatch(/ 1 +198.18.1.254 .*ms\n$/);
  await right.start("iperf3 --server --one-off --forceflush").prints("listening");
  expect(await left.run("timeout 20 iperf3 --client 198.19.0.7 --bytes 20M")).toContain("iperf Done");
});

test("reloads lose no ping, and a new route takes effect", async ({ skip }) => {
  const { left, testpmd, config, ping } = await twoNetworks(2, skip);
  const pings = left.start("ping -n -q -c 400 -i 0.005 -W 5 198.19.0.7");
  appendFileSync(config, "route add unreachable 198.19.0.8\n");
  do await testpmd.run("reload");
  while (!pings.output.includes("packet loss"));
  expect(pings.output).toContain("400 received");
  expect(await ping("198.19.0.8")).toMatch(/From 198.18.0.254 .*Host Unreachable/);
});

test("Linux takes the answers to its fragmented pings, up to the longest", async ({ skip }) => {
  const { testpmd, ping } = await twoNetworks(2, skip);
  for (const size of [1472, 1473, 2000, 20_001, 65_507])
    expect(await ping(`-s ${size} 198.18.1.254`)).toMatch(new RegExp(`\n${size + 8} bytes from.* 0% packet loss`, "s"));
  expect(await testpmd.run("stop")).toMatch(/reassembled\D+12\b/);
});

test("towards a smaller MTU, Linux takes the fragments, or learns the MTU", async ({ skip }) => {
  const { right, testpmd, ping } = await twoNetworks(1, skip);
  await right.run("ip link set dev right1 mtu 1000");
  sh("ip link set dev right0 mtu 1000");
  await testpmd.run("stop", "port stop 1", "port config mtu 1 1000", "port start 1", "start");
  expect(await ping("-M dont -s 3000 198.19.0.7")).toContain(" 0% packet loss");
  expect(await ping("-M do -s 1200 198.19.0.7")).toContain("Frag needed and DF set (mtu = 1000)");
});
