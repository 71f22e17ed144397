// A user who has set nothing up follows what probing says, step by step, in a guest.
import type { Guest } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { advised, atPrompt, SLOW, withGuest } from "./guest-user.js";

const [CARD, TWIN] = ["0000:00:10.0", "0000:00:10.1"];
const TESTPMD = "testpmd -a 00:10.0 -- -i --total-num-mbufs=4096";
/** Two functions of one slot, which no IOMMU can tell apart. */
const qemu = ["-device", "e1000,addr=10.0,multifunction=on,romfile=", "-device", "e1000,addr=10.1,romfile="];
const BARE = "modprobe e1000 && rmmod vfio_pci vfio_pci_core vfio_iommu_type1";

describe("with an IOMMU", SLOW, () => {
  let guest: Guest;
  withGuest({ qemu }, (booted) => {
    guest = booted;
    return guest.run(BARE);
  });

  test("a user other than root gets from a card that Linux has to a port that is started", async () => {
    const asUser = `exec setpriv --reuid=4242 --regid=4242 --clear-groups env RUNTIME_DIRECTORY=/dev/shm ${TESTPMD}`;
    const first = await atPrompt(guest, `ulimit -l 6000; ${asUser}`);
    const follow = async (said, cause) => {
      expect(said).toContain(cause);
      await guest.run(advised(said));
      return first.run(`port attach ${CARD}`);
    };
    let said = await follow(first.output, "it is bound to e1000, not to vfio-pci, which is not loaded");
    expect(said).toMatch(/shares IOMMU group \d+ with/);
    await guest.run("rmmod vfio_iommu_type1 || true");
    said = await follow(said, `${TWIN} (e1000)`);
    said = await follow(said, "driver for the IOMMU is not loaded");
    said = await follow(said, "this user may not open /dev/vfio/");
    said += await first.run("port start all");
    expect(said).toContain("may lock 6000 kB");
    await first.quit();

    const second = await atPrompt(guest, `ulimit -l 6000; ${/`sudo (prlimit.*?)`/.exec(said)[1]}; ${asUser}`);
    expect(second.output).toMatch(/^Port 0: 52:54/m);
    expect(await second.quit()).toBe(0);
  });
});

describe("without an IOMMU", SLOW, () => {
  let guest: Guest;
  withGuest({ qemu, iommu: false }, (booted) => {
    guest = booted;
    return guest.run(BARE);
  });

  const ran = (command) => guest.run(`${command} </dev/null || true`);

  test("root gets there too, or hears that the kernel lacks the mode", async () => {
    const said = await ran(TESTPMD);
    expect(said).toContain("The machine shows no IOMMU");
    const answer = await ran(advised(said).trim());
    if (!(await guest.run("ls /sys/module/vfio/parameters 2>&1 || true")).includes("noiommu")) {
      for (const text of [answer, await ran(TESTPMD)]) expect(text).toContain("built without VFIO's no-IOMMU mode");
      expect(await guest.run(`readlink /sys/bus/pci/devices/${CARD}/driver`)).toMatch(/e1000\n/);
      return;
    }
    expect(answer).toContain("Warning: enabling unsafe no IOMMU mode");
    const command = TESTPMD.replace("-a", `${/EAL option (\S+)/.exec(said)[1]} -m 128 -a`);
    await guest.run(/huge pages.*run as root: (.*)/.exec(await ran(command))[1]);
    expect(await ran(command)).toMatch(/^Port 0: 52:54/m);
  });
});
