// Runs in the guest of ../vfio.test.ts, which judges what it prints.
import { execFile } from "node:child_process";
import { readdirSync, readFileSync, readlinkSync, writeFileSync } from "node:fs";
import { promisify } from "node:util";
import { arena } from "@burstline/core";
import { mapOver } from "@burstline/linux/internal";
import { PollSet } from "@burstline/linux/kit";
import { mmio } from "@burstline/pci";
import { RxInterrupt } from "@burstline/pci/kit";
import { busFor, Edu, failureOf, PAGE, pages, Register, report, until } from "./edu.js";

const [EDU, OTHER_EDU, E1000E, PF] = process.argv.slice(2);
/** The 82574's causes of interrupts, which a read clears, the register that sets them, their mask and their vectors. */
const E1000 = { ICR: 0xc0, ICS: 0xc8, IMS: 0xd0, IVAR: 0xe4, LINK: 1 << 2, RXQ0: 1 << 20, VALID: 8 };
const TOKEN = "14d63f20-8445-11ea-8900-1f9ce7d5650d";
const PATIENCE_US = 30e6;

const shell = (command) => promisify(execFile)("sh", ["-c", command]);
const lockedKb = () => Number(/VmLck:\s*(\d+)/.exec(readFileSync("/proc/self/status", "utf8"))[1]);
const descriptorsOf = (pattern) =>
  readdirSync("/proc/self/fd").filter((fd) => {
    try {
      return pattern.test(readlinkSync(`/proc/self/fd/${fd}`));
    } catch {
      return false;
    }
  }).length;

const using = (addresses, scenario, options) => async () => {
  const bus = busFor(options);
  try {
    const opened = [];
    for (const address of addresses) opened.push(await bus.open(address));
    return await scenario(...opened);
  } finally {
    await bus.ports.close();
  }
};

/** Gives the function as V8's best compiler has made it, or throws. */
function optimized(action) {
  const status = new Function(
    "action",
    "%PrepareFunctionForOptimization(action); action(); action(); %OptimizeFunctionOnNextCall(action); action(); return %ActiveTierIsTurbofan(action)",
  );
  if (!status(action)) throw new Error("it was not optimized");
  return action;
}

async function interrupts({ pci }) {
  const { bar } = new Edu(pci);
  const clear = () => mmio.write(bar + Register.CLEAR, -1);
  let heard = 0;
  pci.enableInterrupts(4).listen(0, () => {
    clear();
    heard++;
  });
  for (const count of [1, 2, 3]) {
    mmio.write(bar + Register.RAISE, 1);
    await until(() => heard >= count);
  }
  const { kind, vectors } = pci.enableInterrupts(4);
  const queue = new RxInterrupt(vectors[0], { arm: clear, disarm() {} });
  const sleeper = new PollSet(queue.descriptors);
  const woken = [false, true, false, true].map((raises) => {
    queue.setSleeping(true);
    if (raises) mmio.write(bar + Register.RAISE, 1);
    return sleeper.wait(raises ? PATIENCE_US : 20_000);
  });
  clear();
  return { kind, vectors: vectors.length, heard, woken };
}

await report({
  sharing: using([EDU, OTHER_EDU], async (first, second) => {
    const [range, before] = [pages(1024), lockedKb()];
    const edu = await Edu.load(second.pci);
    for (const { pci } of [first, second]) pci.mapDma(range);
    const both = {
      containers: descriptorsOf(/vfio\/vfio$/),
      groups: descriptorsOf(/vfio\/\d+$/),
      kb: lockedKb() - before,
    };
    await first.port.close();
    const afterFirst = await edu.reaches(range.address);
    await second.port.close();
    return { ...both, afterFirst, left: [lockedKb() - before, descriptorsOf(/vfio/)] };
  }),

  revoking: using([EDU], async ({ pci }) => {
    const [edu, { address }] = [await Edu.load(pci), pages(4)];
    const map = (from, to) => pci.mapDma({ address: address + from * PAGE, length: (to - from) * PAGE });
    const reached = async () => {
      let picture = "";
      for (const page of [0, 1, 2, 3]) picture += (await edu.reaches(address + page * PAGE)) ? "#" : ".";
      return picture;
    };
    const [low, high] = [map(0, 1.5), map(1.5, 3)];
    const neighbours = await reached();
    low();
    const oneNeighbour = await reached();
    high();
    const [outer, inner] = [map(0, 4), map(2, 3)];
    outer();
    const onlyInner = await reached();
    inner();
    const none = await reached();
    map(0, 3);
    mapOver({ address: address + PAGE, length: PAGE }, undefined);
    const mappedOver = await reached();
    arena.free(address);
    return { neighbours, oneNeighbour, onlyInner, none, mappedOver, freed: await reached() };
  }),

  // x86 keeps these bus addresses for interrupts.
  reserved: using([EDU], ({ pci }) => failureOf(() => pci.mapDma({ address: 0xfee0_0000, length: PAGE }))),

  msi: using([EDU], interrupts),
  intx: using([EDU], interrupts, ["--vfio-intr=legacy"]),
  lacking: using([EDU], async ({ pci }) => pci.enableInterrupts(1) === undefined, ["--vfio-intr=msix"]),
  msix: using([E1000E], async ({ pci }) => {
    const { kind, vectors } = pci.enableInterrupts(64);
    await pci.reset();
    const bar = pci.bar(0).address;
    mmio.write(bar + E1000.IVAR, E1000.VALID | 3);
    mmio.write(bar + E1000.IMS, E1000.RXQ0);
    mmio.write(bar + E1000.ICS, E1000.RXQ0);
    const raised = vectors.map(({ descriptor }, index) =>
      new PollSet([descriptor]).wait(index === 3 ? PATIENCE_US : 0),
    );
    return { kind, raised };
  }),

  hotCode: using([EDU, E1000E], async (edu, e1000e) => {
    const [bar, card] = [edu, e1000e].map(({ pci }) => pci.bar(0).address);
    const afterCause = (action) => {
      optimized(action);
      mmio.write(card + E1000.ICS, E1000.LINK);
      return [action() & E1000.LINK, mmio.read(card + E1000.ICR) & E1000.LINK];
    };
    const { i32 } = arena;
    const raiseTwice = optimized(() => {
      mmio.write(bar + Register.RAISE, 1);
      mmio.write(bar + Register.RAISE, 2);
      for (let bit = 4; bit < 32; bit *= 2) mmio.write(bar + Register.RAISE, bit);
    });
    mmio.write(bar + Register.CLEAR, -1);
    raiseTwice();
    const written = mmio.read(bar + Register.CAUSES);
    mmio.write(bar + Register.CLEAR, -1);
    return {
      written,
      plainUnused: afterCause(() => void i32[(card + E1000.ICR) >> 2]),
      unused: afterCause(() => void mmio.read(card + E1000.ICR)),
      twice: afterCause(() => mmio.read(card + E1000.ICR) & mmio.read(card + E1000.ICR)),
      loop: afterCause(() => {
        let causes = -1;
        for (let round = 0; round < 3; round++) causes &= mmio.read(card + E1000.ICR);
        return causes;
      }),
    };
  }),

  tokens: using([PF, EDU], async () => {
    const folder = `/sys/bus/pci/devices/${PF}`;
    writeFileSync(`${folder}/sriov_numvfs`, "1");
    const vf = readlinkSync(`${folder}/virtfn0`).slice("../".length);
    const attempts = [];
    for (const token of [undefined, TOKEN.replace("1", "2"), TOKEN])
      attempts.push(await failureOf(using([vf], () => {}, token && [`--vfio-vf-token=${token}`])));
    return attempts;
  }, [`--vfio-vf-token=${TOKEN}`]),

  request: using([OTHER_EDU], async ({ port }) => {
    const order = [];
    const removal = new Promise((resolve) => port.on("removed", resolve));
    const unbinding = shell(`echo ${OTHER_EDU} >/sys/bus/pci/drivers/vfio-pci/unbind`).then(() =>
      order.push("unbound"),
    );
    await removal;
    order.push("removed");
    await port.close();
    await unbinding;
    return order;
  }),
});
