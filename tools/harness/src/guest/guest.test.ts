import { readFileSync } from "node:fs";
import { beforeAll, beforeEach, describe, expect, test } from "vitest";
import { enterPrivateNetwork, sh } from "../network.ts";
import { Guest, NO_GUEST } from "./guest.ts";

describe("a guest", { timeout: 240_000 }, () => {
  let guest: Guest;
  beforeEach(({ skip }) => skip(Boolean(NO_GUEST), String(NO_GUEST)));
  beforeAll(async () => {
    if (NO_GUEST) return;
    enterPrivateNetwork();
    guest = (await Guest.boot({ cards: [{ model: "virtio-net-pci" }, { model: "e1000e", kernel: true }] })).share();
  }, 240_000);

  const driver = (card) => guest.run(`basename $(readlink /sys/bus/pci/devices/${card.address}/driver)`);

  test("passes a command its words and input, and gives back its output, status and files", async () => {
    const program = guest.start(`read line; printf '%s\\0' "it's $line"\necho kept >file; exit 7`);
    program.child.stdin.write("here\n");
    expect([await program.exited, program.output]).toEqual([7, "it's here\0"]);
    expect(readFileSync(`${guest.folder}/file`, "utf8")).toBe("kept\n");
  });

  test("leaves a card to Linux, whose wire is a tap", async () => {
    const card = guest.cards[1];
    sh(`ip address add 198.18.0.1/24 dev ${card.tap}`);
    await guest.run(`ip address add 198.18.0.2/24 dev ${card.name} && ip link set dev ${card.name} up`);
    expect(await guest.run("until busybox ping -c 1 -W 1 198.18.0.1; do :; done")).toContain("1 packets received");
  });

  test("binds a card to vfio-pci, also after it has been pulled and put back", async () => {
    const [card] = guest.cards;
    expect(await driver(card)).toBe("vfio-pci\n");
    await guest.unplug(card);
    expect(await guest.run("ls /sys/bus/pci/devices")).not.toContain(card.address);
    await guest.plug(card);
    expect(await driver(card)).toBe("vfio-pci\n");
  });

  test("lives through a kernel that patches itself while its other CPU works", async () => {
    const flip = "echo $((turn % 2)) >/proc/sys/kernel/sched_schedstats";
    const busy = "while :; do busybox true; done";
    expect(await guest.run(`${busy} & for turn in $(seq 100); do ${flip}; done; kill $!; echo done`)).toBe("done\n");
  });

  test("fails the commands that are running when QEMU ends", async () => {
    const program = guest.start("echo started; sleep 1000");
    await program.prints("started", 0, 60);
    guest.qemu.child.kill("SIGKILL");
    expect([await program.exited, program.output]).toEqual([255, "started\nThe guest has gone: QEMU has ended\n"]);
  });
});
