// The commands of docs/virtual-machines.md, as they stand there. Those on unplugging are in hot-plug.test.ts.
import {
  codeBlocks,
  enterPrivateNetwork,
  Guest,
  Host,
  mixedFrames,
  NO_GUEST,
  scratchFolder,
  sh,
  TESTPMD,
  Testpmd,
  Wire,
  waitFor,
} from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { atPrompt, blockWith, PATIENCE_SECONDS, SLOW, withGuest } from "./guest-user.js";

const cards = [
  { model: "virtio-net-pci", kernel: true },
  { model: "e1000e", kernel: true },
];

async function forwardsAndGivesBack(guest, block) {
  expect(await guest.run(blockWith("--status-dev"))).toMatch(/^0000:02:00.0 .* if=card2 drv=e1000e unused=vfio-pci $/m);
  const testpmd = await atPrompt(guest, block);
  const isUp = async () => (await testpmd.run("show port summary all")).match(/ up /g)?.length === 2;
  await waitFor("both links", isUp, PATIENCE_SECONDS);
  const wires = guest.cards.map(({ tap }) => new Wire(tap));
  const frames = mixedFrames(20);
  for (const [near, far] of [wires, wires.toReversed()]) {
    near.send(...frames);
    expect(await far.collect(frames.length)).toEqual(frames);
  }
  for (const wire of wires) wire.close();
  expect(await testpmd.quit()).toBe(0);
  await guest.run(`set -e; ${blockWith("--bind=virtio-pci")}`);
  expect(
    await guest.run("ls /sys/bus/pci/devices/0000:01:00.0/virtio*/net /sys/bus/pci/devices/0000:02:00.0/net"),
  ).toMatch(/eth.*eth/s);
}

describe("with an IOMMU", SLOW, () => {
  let guest: Guest;
  withGuest({ cards }, (booted) => {
    guest = booted;
  });

  test("two cards go from Linux to forwarding, and back", () =>
    forwardsAndGivesBack(guest, blockWith("devbind --bind=vfio-pci")));
});

describe("without an IOMMU", SLOW, () => {
  let guest: Guest;
  withGuest({ cards, iommu: false }, (booted) => {
    guest = booted;
  });

  test("two cards go from Linux to forwarding, and back", async ({ skip }) => {
    const parameters = await guest.run("ls /sys/module/vfio/parameters || true");
    skip(
      !parameters.includes("noiommu"),
      "the guest's kernel lacks CONFIG_VFIO_NOIOMMU: name another in BURSTLINE_GUEST_KERNEL",
    );
    await forwardsAndGivesBack(guest, blockWith("--noiommu-mode"));
  });

  test("a container with no privilege answers through its host's vhost port", async () => {
    await guest.run(
      'ip link set dev "$(ls /sys/bus/pci/devices/0000:01:00.0/virtio*/net)" name spare; ip link add name eth1 type veth peer name far',
    );
    await guest.run("ip address add 198.18.0.1/24 dev far && ip link set dev far up");
    const host = await atPrompt(guest, blockWith("net_vhost0"));
    const container = "unshare --net --mount --ipc --pid --fork --mount-proc setpriv --bounding-set=-all";
    const inside = await atPrompt(guest, `${container} ${blockWith("net_virtio_user0")}`);
    expect(await guest.run("busybox ping -c 1 -w 60 198.18.0.2 || busybox ping -c 1 -w 60 198.18.0.2")).toContain(
      "1 packets received",
    );
    expect([await inside.quit(), await host.quit()]).toEqual([0, 0]);
  });
});

test("a QEMU machine reaches the host's eth1 through net_vhost", SLOW, async ({ skip }) => {
  skip(Boolean(NO_GUEST), String(NO_GUEST));
  enterPrivateNetwork();
  const folder = scratchFolder();
  const here = (text) => text.replaceAll("/run/vhost", folder);
  await Host.behind("lan", "198.18.0.1/24");
  sh("ip link set dev lan0 down && ip link set dev lan0 name eth1");
  const host = new Testpmd(["sh", "-ec", here(blockWith("net_vhost0")).replace(/^testpmd/m, `exec ${TESTPMD}`)]);
  await host.prints("testpmd> ");
  // The runner shares its guests' memory as the first line does.
  const [, ...lines] = codeBlocks("docs/virtual-machines.md", "text")
    .find((block) => block.includes("-chardev"))
    .trim()
    .split("\n");
  const guest = await Guest.boot({
    iommu: false,
    qemu: `${here(lines.join(" "))},vectors=0,romfile=,addr=10`.split(" "),
  });
  const answer = await guest.run(`card=$(ls /sys/bus/pci/devices/0000:00:10.0/virtio*/net)
    ip address add 198.18.0.2/24 dev $card && ip link set dev $card up
    for try in $(seq 30); do busybox ping -c 1 -W 2 198.18.0.1 && break; done`);
  expect(answer).toContain("1 packets received");
  expect(await host.quit()).toBe(0);
});
