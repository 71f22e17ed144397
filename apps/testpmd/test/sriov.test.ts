import { writeFileSync } from "node:fs";
import { commandLine, Program, scratchFolder, Testpmd, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const CARD = "18:00.0,model=e810";
const GUESTS = `PF { device : "ice0"; num_vfs : 2; }
VF-0 { mac-addr : "02:00:00:00:0f:00"; num-queues : 2; }
VF-1 { passthrough : true; }
`;

function saved(text, name = "iovctl.conf") {
  const path = `${scratchFolder()}/${name}`;
  writeFileSync(path, text);
  return path;
}

const names = async (testpmd) => (await testpmd.run("show port summary all")).match(/0000:\S+ \w+/g);

test("iovctl makes VFs that can be attached, and deletes them under traffic", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", CARD], app: ["--port-topology=loop"] });
  const file = saved(GUESTS, "two guests.conf");
  expect(await testpmd.run(`iovctl -C -n -f "${file}"`)).toMatch(
    /Would enable SR-IOV on device 'ice0'.*num-queues : 2;/s,
  );
  expect(await testpmd.run("port attach 18:01.0")).toContain("there is no such PCI device");
  for (let round = 0; round < 2; round++) {
    expect(await testpmd.run(`iovctl -Cf "${file}"`)).toContain("VF 1 of ice0 is at 0000:18:01.1");
    expect(await testpmd.run("port attach 18:01.0", "port start 1", "show port info 1")).toMatch(
      /02:00:00:00:0F:00.*net_iavf\nModelled card, not hardware: VF 0 of 0000:18:00.0.*Max possible RX queues: 2\n/s,
    );
    await testpmd.run("set fwd txonly", "set portlist 1", "start");
    await waitFor("the VF to send", async () => (await testpmd.count("TX-packets", 1)) > 0);
    expect(await testpmd.run("iovctl -D -d ice0 -n")).toContain("Would attempt to delete all VF children of 'ice0'");
    const mark = testpmd.output.length;
    await testpmd.run(`iovctl -D -f "${file}"`, "stop");
    await testpmd.prints("Port 1: device removal event", mark);
    expect(await names(testpmd)).toEqual(["0000:18:00.0 net_ice"]);
  }
  expect(await testpmd.quit()).toBe(0);
});

test("iovctl -S prints the schema as FreeBSD does, and what -n prints is a valid file", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", CARD] });
  const schema = await testpmd.run("iovctl -S");
  expect(schema).toContain(
    "may be configured on the PF:\n\tnum_vfs : uint16_t (required)\n\tdevice : string (required)\n\n",
  );
  expect(schema).toContain("\tmac-addr : unicast-mac (optional)\n\tmac-anti-spoof : bool (default = true)\n");
  const plan = await testpmd.run(
    `iovctl -C -n -f ${saved(GUESTS.replace("passthrough : true", "mac-addr : 2:0:0:0:0:9"))}`,
  );
  expect(await testpmd.run(`iovctl -C -n -f ${saved(plan.slice(plan.indexOf("PF {")))}`)).toBe(plan);
});

test("iovctl says what is wrong, and then makes nothing", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", CARD, "--emulate", "18:00.1,model=e810"] });
  const create = (from, to) => `iovctl -C -f ${saved(GUESTS.replace(from, to))}`;
  for (const [line, complaint] of [
    ["iovctl -C", "-C needs -f"],
    ["iovctl -C -D -f a", "one of -C, -D and -S"],
    ["iovctl -S -n -d ice0", "-n does not go with -S"],
    ["iovctl -S -d ice0 -f a", "not both"],
    ["iovctl -S -x", 'unknown option "-x"'],
    ["iovctl -S", "name a PF with -d or -f. Valid: ice0, ice1"],
    ["iovctl -D -d 18:00.1", "ice1 has no VFs"],
    ["iovctl -C -f absent.conf", "absent.conf: no such file"],
    [create("ice0", "ix0"), 'iovctl.conf:1: PF device: there is no PF named "ix0"'],
    [
      create("num-queues : 2", "num-queues : 17"),
      'iovctl.conf:2: VF-0 num-queues: "17" is not a uint16_t from 1 to 16',
    ],
    [create("passthrough : true", "mirror-src-vsi : 2"), "iovctl.conf:3: VF-1 mirror-src-vsi: VSI 2 is VF-1's own"],
    [create("passthrough : true", "mirror-src-vsi : 3"), "there is no VSI 3"],
    [create("02:00:00:00:0f:00", "0:0:0:0:0:0"), "is no address"],
    ["port attach 18:01.0", "there is no such PCI device"],
  ])
    expect(await testpmd.run(line)).toContain(complaint);
  expect(await testpmd.run(create("ice0", "ice1"))).toContain("VF 0 of ice1 is at 0000:18:11.0");
});

test("a scan takes the PF and its VFs, but none that is kept for passthrough", async () => {
  const testpmd = await Testpmd.start({ eal: ["--emulate", `${CARD},iovctl=${saved(GUESTS)}`] });
  expect(await names(testpmd)).toEqual(["0000:18:00.0 net_ice", "0000:18:01.0 net_iavf"]);
  expect(await testpmd.run("port attach 18:01.1")).toContain("Port 2 is attached");
});

test("an option that cannot take effect says so", async () => {
  const file = saved("PF { device : ice3; num_vfs : 1 }\nDEFAULT { allow-set-mac : no }");
  const { output } = await Testpmd.start({
    eal: ["--emulate", `${CARD},iovctl=${file}`, "-a", "18:01.0,quanta_size=256"],
  });
  for (const option of ["conf:1: PF device", "conf:2: DEFAULT allow-set-mac", "quanta_size"])
    expect(output).toContain(`${option} has no effect`);
});

test.each([
  [",vfs=2", "18:01.0,cap=dcf", "only if it is trusted"],
  [",vfs=2,trust=1", "18:01.1,cap=dcf", "only VF 0 can be the DCF"],
  [",vfs=2,trust=0", "18:01.0,cap=dfc", 'did you mean "dcf"'],
  [",vfs=257", "18:01.0", "from 1 to 256"],
])("%s with %s does not start", async (more, device, complaint) => {
  const program = new Program(commandLine({ eal: ["--emulate", CARD + more, "-a", device] }));
  expect([await program.exited, program.output]).toEqual([1, expect.stringContaining(complaint)]);
});

test("mbufs that are too small for a VF are named as the cause", async () => {
  const program = new Program(
    commandLine({ eal: ["--emulate", `${CARD},vfs=1`, "-a", "18:01.0"], app: ["--mbuf-size=640"] }),
  );
  expect([await program.exited, program.output]).toEqual([1, expect.stringContaining("room for 1024 bytes")]);
});

test.each([
  ["18:01.0", "the VF"],
  ["18:00.0", "the PF"],
])("traffic goes on after pci reset %s, of %s", async (address) => {
  const eal = ["--emulate", `${CARD},vfs=1`, "-a", "18:01.0", "-a", "18:00.0"];
  const testpmd = await Testpmd.start({ eal, app: ["--forward-mode=txonly", "--port-topology=loop"] });
  const resets = async () => Number(/resets: (\d+)/.exec(await testpmd.run("show port xstats 0"))[1]);
  const before = await resets();
  await testpmd.run("set eth-peer 0 02:e8:00:18:00:00", "set portlist 0", "start", `pci reset ${address}`);
  await waitFor("the VF to recover", async () => (await resets()) > before);
  await testpmd.run("clear port stats all");
  // Nothing polls the PF, so what reaches it is missed.
  await waitFor("the VF's frames", async () => (await testpmd.count("RX-missed", 1)) > 5000);
  expect(await testpmd.quit()).toBe(0);
});

test("a fail-safe port leaves a VF that is pulled, and takes it back", async () => {
  const failsafe = "net_failsafe0,hotplug_poll=50,dev(18:01.0),dev(net_null0)";
  const eal = ["--emulate", `${CARD},vfs=1,trust=0`, "-b", "18:00.0", "-b", "18:01.0"];
  const testpmd = await Testpmd.start({ eal, vdevs: [failsafe], app: ["--forward-mode=txonly"] });
  const hasVf = async () => (await testpmd.run("show port info 0")).includes("VF 0 of");
  expect(await hasVf()).toBe(true);
  await testpmd.run("start", "pci unplug 18:01.0");
  await waitFor("the VF to go", async () => !(await hasVf()));
  await testpmd.run("pci plug 18:01.0");
  await waitFor("the VF to come back", hasVf);
  expect(await testpmd.quit()).toBe(0);
});
