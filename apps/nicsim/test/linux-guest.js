// Debian's Linux in a QEMU guest, with a modelled E810 whose wire ends in the test.
import {
  enterPrivateNetwork,
  Guest,
  ipFrame,
  isInstalled,
  NO_GUEST,
  sh,
  veth,
  Wire,
  waitFor,
} from "@burstline/harness";
import { beforeAll, beforeEach } from "vitest";

export const PATIENCE_SECONDS = 240;
export const MAC = "02:00:00:00:aa:01";
export const CARD = `18:00.0,model=e810,mac=${MAC},wire(net_af_packet0,iface=wire0)`;
/** The address of the wire's far end. */
export const FAR = "198.18.0.1";
/** Linux says this of any card whose firmware offers no RDMA. */
export const NO_RDMA = "RDMA is not supported on this device";

const missing = ["ethtool", "iperf3", "ping"].find((program) => !isInstalled(program));
const unable = NO_GUEST || (missing && `${missing} is not installed`);

/** As the README has it, and under the name with the card's serial number too, whose absence Debian calls an error. */
const INSTALL_PACKAGE = `modprobe qemu_fw_cfg && mkdir -p /run/firmware/intel/ice/ddp && cd /run/firmware/intel/ice/ddp &&
  cp /sys/firmware/qemu_fw_cfg/by_name/opt/burstline/intel/ice/ddp/ice.pkg/raw ice.pkg && cp ice.pkg ice-020000ffff00aa01.pkg &&
  printf /root-files/run/firmware >/sys/module/firmware_class/parameters/path && dmesg --clear`;

/** For a `describe`, whose tests share one boot. `prepare` gives the guest's options, and `setUp` is a command in the guest. */
export function useLinuxGuest(prepare, setUp) {
  const rig = {
    run: (command) => rig.guest.run(command),
    until: (what, condition) => waitFor(what, condition, PATIENCE_SECONDS),
    /** `prefix` may name a namespace. */
    reaches: (address, prefix = "") => rig.run(`until ${prefix} ping -c 1 -W 1 ${address}; do sleep 0.1; done`),

    /** The kernel's warnings and errors since the last call, but for those on a slow machine's clocks. */
    async complaints() {
      const log = await rig.run("dmesg --read-clear --notime --level=emerg,alert,crit,err,warn");
      return log.split("\n").filter((line) => /\b(ice|iavf|vmd|pci|eth\d|WARNING|BUG)\b/.test(line));
    },

    /** How many UDP frames to these ports each receive queue gets, once `expected` have come. */
    async spread(ports, { expected = ports.length, mac = MAC, ethtool = "ethtool -S eth0" } = {}) {
      const counts = async () =>
        [...(await rig.run(ethtool)).matchAll(/rx(?:_queue_|-)\d+[_.]packets: (\d+)/g)].map((match) =>
          Number(match[1]),
        );
      const before = await counts();
      let gained;
      rig.wire.send(...ports.map((destinationPort) => ipFrame({ mac, destination: "198.18.9.9", destinationPort })));
      await rig.until("the frames", async () => {
        gained = (await counts()).map((count, queue) => count - before[queue]);
        return gained.reduce((sum, count) => sum + count) >= expected;
      });
      return gained;
    },

    /** Fixes the addresses of both ends, so that no ARP is counted among a test's frames. */
    async introduce(address, name, prefix = "") {
      const [mac, far] = [await rig.run(`${prefix} ip -json link show ${name}`), sh("ip -json link show wire1")].map(
        (text) => JSON.parse(text)[0].address,
      );
      sh(`ip neighbour replace ${address} lladdr ${mac} dev wire1`);
      await rig.run(`${prefix} ip neighbour replace ${FAR} lladdr ${far} dev ${name}`);
    },
  };
  beforeEach(({ skip }) => skip(Boolean(unable), String(unable)));
  beforeAll(async () => {
    if (unable) return;
    enterPrivateNetwork();
    veth("wire", "mtu 9702");
    sh(`ip address add ${FAR}/24 dev wire1`);
    rig.wire = new Wire("wire1");
    rig.guest = (await Guest.boot({ iommu: false, ...(await prepare()) })).share();
    await rig.run(INSTALL_PACKAGE);
    await rig.run(setUp);
  }, 2000 * PATIENCE_SECONDS);
  return rig;
}
