import { enterPrivateNetwork, Guest, ipFrame, NO_GUEST, Wire, waitFor } from "@burstline/harness";
import { expect, test } from "vitest";

const MODELS = ["virtio-net-pci", "e1000e", "vmxnet3", "e1000"];
const SWITCH = "/sys/module/vfio/parameters/enable_unsafe_noiommu_mode";

test("with --vfio-noiommu, each of QEMU's cards forwards by physical addresses", { timeout: 400_000 }, async ({
  skip,
}) => {
  skip(Boolean(NO_GUEST), String(NO_GUEST));
  enterPrivateNetwork();
  // Linux takes huge pages from above 4 GB first, where an address needs its high word.
  const guest = await Guest.boot({ iommu: false, megabytes: 4096, cards: MODELS.map((model) => ({ model })) });
  const lacksMode = (await guest.start(`test -e ${SWITCH}`).exited) !== 0;
  skip(lacksMode, "the guest's kernel lacks CONFIG_VFIO_NOIOMMU: name another in BURSTLINE_GUEST_KERNEL");
  await guest.run(`echo 1 >${SWITCH} && echo 64 >/proc/sys/vm/nr_hugepages`);
  for (const { address } of guest.cards) await guest.run(`echo ${address} >/sys/bus/pci/drivers_probe`);

  const testpmd = await guest.testpmd({ eal: ["--vfio-noiommu"], app: ["--auto-start"] });
  const wires = guest.cards.map(({ tap }) => new Wire(tap));
  for (const [index, wire] of wires.entries()) {
    const frame = Buffer.concat([ipFrame(), Buffer.alloc(100, index)]);
    const arrives = () => wire.send(frame) && wires[index ^ 1].take().some((each) => each.equals(frame));
    await waitFor(`a frame from ${MODELS[index]}`, arrives, 60);
  }
  expect(await testpmd.quit()).toBe(0);
});
