// Linux's own VFIO and QEMU's devices judge ours. The programs in guest/ do the work there, and these tests read their results.
import { fileURLToPath } from "node:url";
import { enterPrivateNetwork, Guest, NO_GUEST } from "@burstline/harness";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";

const PATIENCE = 400_000;
const [EDU, OTHER_EDU, E1000E, PF] = ["0000:00:10.0", "0000:00:11.0", "0000:01:00.0", "0000:02:00.0"];
const edu = (slot) => ["-device", `edu,addr=${slot},dma_mask=0xffffffff`];
const bind = (address) =>
  `echo vfio-pci >/sys/bus/pci/devices/${address}/driver_override && echo ${address} >/sys/bus/pci/drivers_probe`;

async function resultsOf(options, setUp, program) {
  if (NO_GUEST) return undefined;
  const guest = await Guest.boot(options);
  try {
    for (const command of setUp) await guest.run(command);
    const folder = fileURLToPath(new URL("guest", import.meta.url));
    const output = await guest.run(`${process.execPath} --allow-natives-syntax ${folder}/${program}`);
    return JSON.parse(/^results: (.*)/m.exec(output)[1]);
  } finally {
    guest.qemu.child.kill();
  }
}

beforeAll(() => void (NO_GUEST || enterPrivateNetwork()));
beforeEach(({ skip }) => skip(Boolean(NO_GUEST), String(NO_GUEST)));

describe("with an IOMMU", () => {
  let results = {};
  beforeAll(async () => {
    // An NVMe controller is the only device of QEMU 7.2 that has VFs.
    const pf = ["pcie-root-port,id=pf,chassis=9,addr=12", "nvme-subsys,id=disks"];
    pf.push("nvme,bus=pf,serial=1,subsys=disks,sriov_max_vfs=1,sriov_vq_flexible=2,sriov_vi_flexible=1");
    results = await resultsOf(
      { cards: [{ model: "e1000e" }], qemu: [...edu(10), ...edu(11), ...pf.flatMap((device) => ["-device", device])] },
      ["echo 1 >/sys/module/vfio_pci/parameters/enable_sriov", ...[EDU, OTHER_EDU, PF].map(bind)],
      `with-iommu.js ${EDU} ${OTHER_EDU} ${E1000E} ${PF}`,
    );
  }, PATIENCE);

  test("two groups share a container, whose memory is locked once and stays until the last has gone", () => {
    expect(results.sharing).toEqual({ containers: 1, groups: 2, kb: 4096, afterFirst: true, left: [0, 0] });
  });

  test("a device reaches just the pages that are mapped now", () => {
    expect(results.revoking).toEqual({
      neighbours: "###.",
      oneNeighbour: ".##.",
      onlyInner: "..#.",
      none: "....",
      mappedOver: "###.",
      freed: "....",
    });
  });

  test("the kernel's reserved addresses are known", () => {
    expect(results.reserved).toContain("the IOMMU reserves bus addresses between 0xfee00000");
  });

  test.each(["msi", "intx"])("%s reaches a listener, and wakes a queue only after it is armed", (kind) => {
    expect(results[kind]).toEqual({ kind, vectors: 1, heard: 3, woken: [false, true, false, true] });
  });

  test("MSI-X gives as many vectors as the card has, each by itself, also after a reset", () => {
    expect(results.msix).toEqual({ kind: "msix", raised: [false, false, false, true, false] });
  });

  test("a device that lacks the user's kind of interrupt gets none", () => {
    expect(results.lacking).toBe(true);
  });

  test("optimized code makes every read and write of a register, where it drops a plain read", () => {
    expect(results.hotCode).toEqual({ written: 31, plainUnused: [0, 4], unused: [0, 0], twice: [0, 0], loop: [0, 0] });
  });

  test("a VF opens only with its PF's token", () => {
    expect(results.tokens).toEqual([
      expect.stringContaining("none is given"),
      expect.stringContaining("this is not theirs"),
      "none",
    ]);
  });

  test("unbinding a function is a removal event, and ends when its port is closed", () => {
    expect(results.request).toEqual(["removed", "unbound"]);
  });
});

describe("without an IOMMU", () => {
  let results = {};
  beforeAll(async () => {
    results = await resultsOf({ iommu: false, qemu: edu(10) }, [], `without-iommu.js ${EDU}`);
  }, PATIENCE);

  test("with no huge pages, the command that reserves them is given", () => {
    expect(results.noHugePages).toContain("echo 16 >/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages");
  });

  test("a device reaches all of a pool at one offset, and the pages that were not chosen are given back", () => {
    expect(results.pinned).toEqual({
      reached: Array(12).fill(true),
      freeHugePages: 48,
      mapOver: expect.stringContaining("pinned"),
      full: expect.stringContaining("of 32 MB free in one piece. It is all huge pages"),
    });
  });

  test("VFIO's mode needs the option, a driver that adds the offset, and pinned memory", ({ skip }) => {
    skip(results.vfio === null, "the guest's kernel lacks CONFIG_VFIO_NOIOMMU: name another in BURSTLINE_GUEST_KERNEL");
    expect(results.vfio).toEqual({
      unasked: expect.stringContaining("give the EAL option --vfio-noiommu"),
      oldDriver: expect.stringContaining("its driver needs one"),
      early: expect.stringContaining("allocated after the PCI bus was made"),
      reached: Array(12).fill(true),
    });
  });
});
