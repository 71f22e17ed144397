import { readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { enterPrivateNetwork, ipFrame, NO_NETWORK, Program, ROOT, veth, Wire, waitFor } from "@burstline/harness";
import { beforeAll, describe, expect, test } from "vitest";

const source = readFileSync(join(ROOT, "examples/card-and-host.ts"), "utf8");

function start(...args) {
  const program = new Program([process.execPath, "--input-type=module", "-", ...args], { cwd: ROOT });
  program.child.stdin.end(source);
  return program;
}

const cpusOfThreads = (pid) =>
  readdirSync(`/proc/${pid}/task`).map(
    (thread) => /Cpus_allowed_list:\s*(.*)/.exec(readFileSync(`/proc/${pid}/task/${thread}/status`, "utf8"))[1],
  );

test("it fits in 30 lines", () => {
  expect(source.trim().split("\n").length).toBeLessThan(30);
});

describe.skipIf(NO_NETWORK)(`on real interfaces (${NO_NETWORK || "as root"})`, () => {
  beforeAll(() => {
    enterPrivateNetwork();
    veth("wire");
    veth("host");
  });

  test("the card drops DNS, the rest is forwarded both ways by a pinned lcore, and the metrics count it", async () => {
    const [wire, host] = [new Wire("wire1"), new Wire("host1")];
    const program = start("wire0", "host0", "0");
    await program.prints("/metrics");
    const [dns, other] = [53, 123].map((destinationPort) => ipFrame({ destinationPort }));
    wire.send(dns, other, dns, other);
    expect(await host.collect(2)).toEqual([other, other]);
    host.send(dns);
    expect(await wire.collect(1)).toEqual([dns]);

    const [url] = /http\S+/.exec(program.output);
    const counted = async () => (await (await fetch(url)).text()).match(/^burstline_port_\w+_packets_total.* [12]$/gm);
    // Each port's receiving and sending, and the two that the card has dropped.
    await waitFor("the metrics", async () => (await counted())?.length === 5);
    expect(await counted()).toContainEqual(expect.stringMatching(/missed.* 2$/));
    if (availableParallelism() > 1)
      expect(cpusOfThreads(program.child.pid).filter((cpus) => cpus === "1")).toHaveLength(1);

    program.child.kill("SIGINT");
    expect(await program.exited).toBe(0);
    expect(program.output).toContain("3 packets reached the pipeline");
  });

  test.each([
    [[], /^name two interfaces/],
    [["wire0", "absent0"], /^net_af_packet0: .*absent0/],
  ])("with %j it says what is wrong", async (args, cause) => {
    const program = start(...args);
    expect(await program.exited).toBe(1);
    expect(program.output.trim().split("\n").at(-1)).toMatch(cause);
  });
});
