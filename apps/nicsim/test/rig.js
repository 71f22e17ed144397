// DPDK's testpmd under nicsim, on a card whose wire ends in the test.
import { enterPrivateNetwork, NO_DPDK, NO_NETWORK, ROOT, sh, swapped, Testpmd, veth, Wire } from "@burstline/harness";
import { afterAll, beforeAll, expect } from "vitest";

export const NICSIM = [process.execPath, `${ROOT}apps/nicsim/bin/nicsim.js`];
const cardOf = (model) => `18:00.0,model=${model},mac=02:00:00:00:aa:01,wire(net_af_packet0,iface=wire0)`;
export const CARD = cardOf("e810");
export const unable = NO_NETWORK || NO_DPDK;

const PAGES = "/proc/sys/vm/nr_hugepages";

/** Test files run side by side, so each adds its own share and takes only that away. */
const addHugePages = (count) => sh(`flock ${PAGES} sh -c 'echo $(($(cat ${PAGES}) + ${count})) > ${PAGES}'`);

/** For a `describe`. Its `wire` is there once the tests run. */
export function useRig() {
  const rig = {
    /** `card` is added to the card's arguments, and `devices` each follow a `-a`. */
    async start({ model = "e810", card = "", options = [], devices = ["18:00.0"], eal = [], app = [] } = {}) {
      const first = ["-l", "0-1", "--no-shconf", ...eal, ...devices.flatMap((device) => ["-a", device])];
      const program = ["stdbuf", "-o0", "dpdk-testpmd", ...first, "--", "-i", "--total-num-mbufs=16384", ...app];
      const pmd = new Testpmd([...NICSIM, "--emulate", cardOf(model) + card, ...options, "--", ...program]);
      // The driver spins through hundreds of commands, and on a busy machine waits for its turn after each.
      await pmd.prints("testpmd> ", 0, 90);
      rig.wire.take();
      return pmd;
    },

    async reflects(pmd, frames) {
      await pmd.run("set fwd macswap", "start");
      rig.wire.send(...frames);
      const back = await rig.wire.collect(frames.length);
      expect(back.sort(Buffer.compare)).toEqual(frames.map(swapped).sort(Buffer.compare));
      expect([await pmd.count("RX-packets"), await pmd.count("TX-packets")]).toEqual([frames.length, frames.length]);
      expect(await pmd.quit()).toBe(0);
    },

    /** What `set verbose 1` prints of the frames. */
    async described(pmd, ...frames) {
      const mark = pmd.output.length;
      rig.wire.send(...frames);
      await pmd.prints("ol_flags", mark);
      await pmd.run("");
      return pmd.output.slice(mark);
    },
  };
  beforeAll(() => {
    enterPrivateNetwork();
    addHugePages(128);
    veth("wire", "mtu 9702");
    rig.wire = new Wire("wire1");
  });
  afterAll(() => void addHugePages(-128));
  return rig;
}
