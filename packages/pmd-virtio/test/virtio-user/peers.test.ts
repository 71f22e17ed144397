// Against back ends that we did not write.
import { enterPrivateNetwork, Guest, NO_DPDK, NO_GUEST, Testpmd, waitFor } from "@burstline/harness";
import { isLinux } from "@burstline/linux";
import { describe, expect, test } from "vitest";
import { frameOf, useRig } from "./rig.ts";

describe.skipIf(!isLinux || NO_DPDK)(`net_virtio_user and DPDK's vhost (${NO_DPDK || "needs Linux"})`, () => {
  const rig = useRig();

  async function mirror() {
    const app = ["--no-flush-rx", "--port-topology=loop"];
    const testpmd = await Testpmd.start({ dpdk: true, vdevs: [`net_vhost0,iface=${rig.socket}`], app });
    await testpmd.run("start");
    return testpmd;
  }

  async function echoes(port) {
    await waitFor("the link", () => port.link.up);
    const [rx, tx] = [await port.openRx(0), await port.openTx(0)];
    for (let round = 0; round < 12; round++) {
      const frames = [14, 60, 1514, 2048, 2049, 9000, 64, 64, 64, 64, 64].map((size) => frameOf(size, round));
      const got = [];
      rig.send(tx, frames);
      await waitFor("the echoes", () => got.push(...rig.drain(rx)) >= frames.length);
      expect(got.map((frame, index) => frame.equals(frames[index]))).not.toContain(false);
    }
  }

  test.each([
    "packed_vq=0",
    "packed_vq=1",
    "packed_vq=1,in_order=0,vectorized=0",
    "zero_copy=1",
    "zero_copy=1,packed_vq=1",
  ])("frames come back with %s, also after a restart of either end", async (args) => {
    const first = await mirror();
    const port = await rig.start(`,queue_size=64,${args}`);
    await echoes(port);
    await port.stop();
    await port.start();
    await echoes(port);
    await first.quit();
    await waitFor("the link to fall", () => !port.link.up);
    const second = await mirror();
    await echoes(port);
    await second.quit();
  });
});

test.skipIf(NO_GUEST)(
  `net_virtio_user carries TCP between two taps of vhost-net, as long frames (${NO_GUEST || "in a guest"})`,
  { timeout: 400_000 },
  async () => {
    enterPrivateNetwork();
    const guest = await Guest.boot({ iommu: false });
    await guest.run("modprobe tun && modprobe vhost_net");
    const vdevs = [0, 1].map(
      (n) => `virtio_user${n},path=/dev/vhost-net,iface=vu${n},queues=2,mac=02:00:00:00:00:0${n}`,
    );
    const testpmd = await guest.testpmd({ vdevs, pci: false, app: ["--rxq=2", "--txq=2"] });
    await guest.run(`ip netns add far && ip link set vu1 netns far && ip address add 198.18.0.1/24 dev vu0 && ip link set vu0 up
      ip -n far address add 198.18.0.2/24 dev vu1 && ip -n far link set vu1 up`);
    await testpmd.run("start");
    await guest.run("until busybox ping -c 1 -W 1 198.18.0.2; do :; done");
    await testpmd.run(
      "stop",
      "port stop all",
      "port config all rxq 1",
      "port config all txq 1",
      "port start all",
      "start",
    );
    await guest.run(`head -c 2000000 /dev/urandom >/tmp/sent
      ip netns exec far busybox nc -l -p 9 -e sh -c 'cat >/tmp/got' &
      until busybox nc 198.18.0.2 9 </tmp/sent; do sleep 0.1; done; wait; cmp /tmp/sent /tmp/got`);
    expect(await testpmd.run("show port xstats 0")).toMatch(/rx_gso_packets: [1-9]/);
    expect(await testpmd.run("show port xstats 1")).toMatch(/tx_gso_packets: [1-9]/);
    expect(await testpmd.quit()).toBe(0);
  },
);
