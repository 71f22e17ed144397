import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { closeSync, existsSync, fstatSync, openSync, readFileSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { parseLogRule } from "@burstline/config";
import { Burst, Lcore, setLogLevel } from "@burstline/core";
import { Ports, TxStatus } from "@burstline/ethdev";
import { portContract } from "@burstline/ethdev/contract";
import { failsafeDriver } from "@burstline/failsafe";
import { runExample, scratchFolder, waitFor } from "@burstline/harness";
import { pool, Rig } from "@burstline/harness/slots";
import { inPrivateNetworks, vethSubject } from "@burstline/harness/veth";
import { Runner } from "@burstline/pipeline";
import { afPacketDriver } from "@burstline/pmd-kernel";
import { nullDriver } from "@burstline/pmd-memory";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";

setLogLevel(parseLogRule("error"));

function rigOf(count) {
  const rig = new Rig(count);
  onTestFinished(async () => {
    await rig.close();
    expect(pool.inUse).toBe(0);
  });
  return rig;
}

const lastError = (rig, index = 0) => rig.failsafe.status().subDevices[index].lastError;

describe("the port contract over null ports", () => {
  const open = async () => ({
    port: await new Ports([failsafeDriver, nullDriver]).attach("net_failsafe0,dev(net_null0),dev(net_null1)"),
  });
  for (const { name, run } of portContract({ abilities: [], open })) test(name, run);
});

describe("the port contract over an absent interface and a real one", () => {
  inPrivateNetworks();
  const open = () =>
    vethSubject(
      [failsafeDriver, afPacketDriver],
      "net_failsafe0,dev(net_af_packet0,iface=absent),dev(net_af_packet1,iface=test0)",
    );
  for (const { name, run } of portContract({ abilities: ["inject", "collect"], open })) test(name, run);
});

test("the burst that finds its device gone leaves by the next, before anyone has been told", async () => {
  const rig = rigOf(3);
  await rig.attach();
  await rig.start();
  const [tellFirst] = [rig.slots[0].pull(), rig.slots[1].pull()];
  expect([await rig.send(7), rig.states]).toEqual([
    { status: TxStatus.Sent, left: 0, sent: [0, 0, 7] },
    ["active", "standby", "standby"],
  ]);
  const [[failover], [unplugged]] = await Promise.all([
    once(rig.failsafe, "failover"),
    once(rig.failsafe, "unplugged"),
    tellFirst(),
  ]);
  expect([failover, unplugged]).toMatchObject([
    { from: 0, to: 1, reason: "removal" },
    { name: "net_slot0", state: "absent" },
  ]);
});

test("a device that always has packets starves no other", async () => {
  const rig = rigOf(3);
  await rig.attach();
  await rig.start();
  for (const slot of rig.slots) slot.deliver(400);
  const [rx, burst] = [await rig.port.openRx(), new Burst(8)];
  for (let round = 0; round < 30; round++) {
    rx.receive(burst);
    burst.free();
  }
  expect(rig.slots.map(({ inbound }) => inbound.count)).toEqual([320, 320, 320]);
});

test("by default a link that is down keeps the traffic", async () => {
  const rig = rigOf(2);
  await rig.attach();
  await rig.start();
  rig.slots[0].setLink(false);
  expect([(await rig.send(1)).sent, rig.port.link.up]).toEqual([[1, 0], false]);
});

test("failover=link leaves a dead link at once, and a flapping one has to hold for failback_delay", async () => {
  const rig = rigOf(2);
  await rig.attach("failover=link,failback_delay=150");
  await rig.start();
  let lastUp = 0;
  for (let flap = 0; flap < 5; flap++) {
    rig.slots[0].setLink(false);
    expect([(await rig.send(1)).sent, rig.port.link]).toMatchObject([[0, 1], { up: true, speed: 2000 }]);
    lastUp = performance.now();
    rig.slots[0].setLink(true);
  }
  await rig.until("active", "standby");
  expect(performance.now() - lastUp).toBeGreaterThanOrEqual(150);
  expect(rig.failsafe.status().history.map(({ reason }) => reason)).toEqual(["link down", "failback"]);
});

test("a setting that one device refuses is undone on the others, and a late device that refuses is not used", async () => {
  const rig = rigOf(3);
  rig.slots[1].refuses.add("flowControl");
  rig.slots[2].refuses.add("mtu");
  rig.slots[2].pull();
  const port = await rig.attach();
  await expect(port.set({ flowControl: "full" })).rejects.toThrow(
    "net_failsafe0: net_slot1: it will not change its flowControl",
  );
  expect([port.settings.flowControl, rig.slots[0].device.settings.flowControl]).toEqual(["none", "none"]);
  await port.set({ mtu: 1400 });
  rig.slots[2].plug();
  await waitFor("the refusal", () => lastError(rig, 2) === "net_slot2: it will not change its mtu");
  await port.set({ mtu: 1500 });
  await rig.until("active", "standby", "standby");
});

test.each([
  ["", [], "02:00:00:00:01:00"],
  ["", [0], "02:00:00:00:01:01"],
  ["mac=de:ad:be:ef:01:02", [], "DE:AD:BE:EF:01:02"],
  ["", [0, 1], expect.stringMatching(/^.[26AE]:(?!00:00:00:01)/)],
])("with '%s' and %j absent, the address is the manual's, on every device", async (args, absent, mac) => {
  const rig = rigOf(2);
  for (const index of absent) rig.slots[index].pull();
  const { macAddress } = (await rig.attach(args)).settings;
  for (const slot of rig.slots) slot.plug();
  await rig.until("active", "standby");
  expect([macAddress, ...rig.ports.ownedBy("net_failsafe0").map(({ settings }) => settings.macAddress)]).toEqual([
    mac,
    macAddress,
    macAddress,
  ]);
});

test("capabilities are those that the devices share, and the devices are hidden", async () => {
  const rig = rigOf(2);
  rig.slots[1].capabilities = { maxRxQueues: 2, maxMtu: 2000, rxOffloads: 0, rssKeySize: 52, rssTypes: ["ipv6"] };
  const port = await rig.attach();
  expect(port.capabilities).toMatchObject({ ...rig.slots[1].capabilities, maxTxQueues: 4, rssKeySize: 0 });
  expect([...rig.ports]).toEqual([port]);
});

test("a device that the program has probed is taken over as it is, unless it is in use", async () => {
  const ports = new Ports([failsafeDriver, nullDriver]);
  const [idle, busy] = [await ports.attach("net_null0,size=99"), await ports.attach("net_null1")];
  await busy.configure({ pool });
  await busy.start();
  const port = await ports.attach("net_failsafe0,dev(net_null0,size=64),dev(net_null1)");
  expect([[...ports], ports.ownedBy("net_failsafe0"), idle.devargs.args]).toEqual([[busy, port], [idle], "size=99"]);
  await ports.close();
});

test("devices come and go under a running lcore, and every packet is accounted for", async () => {
  const rig = rigOf(2);
  rig.ports.drivers.add(nullDriver);
  const [port, source] = [await rig.attach(), await rig.ports.attach("net_null0")];
  await rig.start();
  await source.configure({ pool });
  await source.start();
  const runner = new Runner(new Lcore(1));
  await runner.run(
    {
      rx: { receive: source, to: "tx" },
      tx: { transmit: port },
      back: { receive: port, to: "sink" },
      sink: { transmit: source },
    },
    { pool },
  );
  let sent = 0;
  for (let round = 0; round < 20; round++) {
    const pulled = round % 2 === 0;
    if (pulled) rig.slots[0].pull()();
    else rig.slots[0].plug();
    await rig.until(pulled ? "absent" : "active", pulled ? "active" : "standby");
    const slot = rig.slots[Number(pulled)];
    sent += slot.takeSent();
    await waitFor("traffic", () => slot.outbound.count > 0);
  }
  await runner.stop();
  const { rx, tx } = runner.counters();
  sent += rig.slots[0].takeSent() + rig.slots[1].takeSent();
  expect([port.stats().txPackets, tx.drops["device-gone"], rx.out.out - tx.drops["queue-full"]]).toEqual([
    sent,
    0,
    sent,
  ]);
  await runner.close();
  await runner.lcore.stop();
});

test.each([
  ["mac=02:00:00:00:00:01", "it needs a sub-device"],
  ["dev(net_slat0)", 'dev(net_slat0): no driver has this name; did you mean "net_slot"?'],
  ["dev(net_slot0,x=1)", 'dev(net_slot0,x=1): unknown argument "x"'],
  ["dev(net_slot0),mac=01:00:5e:00:00:01", "is a multicast address"],
  ["fd(999)", "fd(999): this process was given no pipe"],
])("%s is refused", (args, message) => expect(rigOf(1).attach("", args)).rejects.toThrow(message));

describe("exec and fd", () => {
  beforeEach(({ skip }) => skip(process.platform !== "linux", "it needs Linux"));

  test("exec takes the first line, with spaces for commas, and a device that it names later", async () => {
    const [rig, file] = [rigOf(2), join(scratchFolder(), "name")];
    await rig.attach("", `exec(cat,${file}),exec(echo,net_slot1; echo net_slot0; sleep 2 &)`);
    await rig.until("absent", "active");
    expect(lastError(rig)).toMatch(/^the command ended with status 1: cat: .*No such file/);
    writeFileSync(file, "net_slot0\r\nignored\r\n");
    await rig.until("active", "standby");
  });

  test("a command that hangs holds nothing up, and is ended with its children", async () => {
    const [rig, file] = [rigOf(1), join(scratchFolder(), "pid")];
    await rig.attach("", `exec(sleep 100 & echo $! >>${file}; wait),dev(net_slot0)`);
    await rig.start();
    expect([(await rig.send(1)).sent, lastError(rig)]).toEqual([[1], undefined]);
    await Promise.all([once(rig.failsafe, "failed"), once(rig.failsafe, "trouble")]);
    expect(lastError(rig)).toBe("the command was ended after 5 s");
    await rig.port.close();
    const alive = (pid) => existsSync(`/proc/${pid}/cmdline`) && readFileSync(`/proc/${pid}/cmdline`).length > 0;
    await waitFor("the children's end", () => !readFileSync(file, "utf8").trim().split("\n").some(alive));
  });

  test("fd takes the last whole line, never blocks, and leaves the descriptor open", async () => {
    const [rig, path] = [rigOf(2), join(scratchFolder(), "fifo")];
    execFileSync("mkfifo", [path]);
    const fd = openSync(path, "r+");
    await rig.attach("", `fd(${fd})`);
    writeSync(fd, "net_slot0\nnet_slot1\r\n\nnet_sl");
    await rig.until("active");
    expect(rig.slots.map(({ device }) => device !== undefined)).toEqual([false, true]);
    writeSync(fd, "ot0\n");
    rig.slots[1].pull()();
    await waitFor("the next device", () => rig.slots[0].device);
    await rig.port.close();
    expect(fstatSync(fd).isFIFO()).toBe(true);
    closeSync(fd);
  });

  test.each(["exec(touch MARK)", "dev(net_failsafe2,exec(touch MARK))", "exec=touch MARK"])(
    "a line with %s runs nothing",
    async (inner) => {
      const [rig, folder] = [rigOf(0), scratchFolder()];
      writeFileSync(join(folder, "line"), `net_failsafe1,${inner.replace("MARK", join(folder, "mark"))}`);
      const fd = openSync(join(folder, "line"), "r");
      await rig.attach("", `fd(${fd}),exec(cat ${folder}/line)`);
      await waitFor("both refusals", () =>
        [0, 1].every((index) => /only the user's own devargs/.test(lastError(rig, index))),
      );
      await rig.port.close();
      closeSync(fd);
      expect(existsSync(join(folder, "mark"))).toBe(false);
    },
  );
});

test("the README's example prints what it says", async () => {
  const { printed, promised } = await runExample("packages/failsafe/README.md");
  expect(printed).toBe(promised);
});
