// Cards are unplugged through QEMU's monitor, which waits until Linux has them back, and plugged in again.
import { existsSync } from "node:fs";
import { hexBytes, isInstalled, Program, sh, Wire, waitFor } from "@burstline/harness";
import { describe, expect, test } from "vitest";
import { advised, atPrompt, blockWith, PATIENCE_SECONDS, SLOW, withGuest } from "./guest-user.js";

const UDEVD = "/lib/systemd/systemd-udevd";
const ROUNDS = 3;
const ARP_REQUEST = hexBytes(
  "ffffffffffff 020000000009 0806 0001 0800 0604 0001 020000000009 c6120009 000000000000 c6120002",
);

describe("in a guest", SLOW, () => {
  let [guest, best, spare] = [];
  withGuest({ cards: [{ model: "e1000e" }, { model: "e1000" }] }, async (booted) => {
    guest = booted;
    [best, spare] = guest.cards;
    sh("ip link add name lan type bridge && ip address add 198.18.0.1/24 dev lan && ip link set dev lan up");
    for (const { tap } of guest.cards)
      sh(`ip link set dev ${tap} master lan && ip link set dev ${tap} type bridge_slave isolated on`);
    // It takes the card each time that it comes back, as on any machine.
    await guest.run("modprobe e1000e");
  });

  const putBack = () => guest.monitor.ask("device_add", best.device);
  const until = (what, condition) => waitFor(what, condition, PATIENCE_SECONDS);

  test.for([
    ["", true],
    ["--hot-plug --no-rmv-interrupt", false],
  ])("with '%s' a bare port is closed, and can be attached again", async ([options, isAnnounced]) => {
    const testpmd = await guest.testpmd({ app: ["-a", ...options.split(" ").filter(Boolean)] });
    await guest.unplug(best);
    await testpmd.prints("Port 0 is closed", 0, PATIENCE_SECONDS);
    expect(testpmd.output.includes("Port 0: device removal event")).toBe(isAnnounced);
    await putBack();
    await guest.run(`until [ -e /sys/bus/pci/devices/${best.address}/net ]; do sleep 0.1; done`);
    const said = await testpmd.run("stop", "port attach 01:00.0");
    expect(testpmd.output.includes(`EAL: The device: ${best.address} has been added!`)).toBe(!isAnnounced);
    await guest.run(advised(said));
    expect(await testpmd.run("port attach 01:00.0")).toContain("is attached");
    expect(await testpmd.quit()).toBe(0);
  });

  test("a fail-safe port keeps answering, takes the card back by the manual's udev rule, and leaks nothing", async ({
    skip,
  }) => {
    skip(!existsSync(UDEVD) || !isInstalled("ping"), "it needs udev and ping");
    // Only the manual's rule: the system's would rename the interface by which commands come.
    await guest.run(`mount -t tmpfs none /lib/udev/rules.d && ${UDEVD} --daemon >/dev/null 2>&1 </dev/null`);
    await guest.run(blockWith("udevadm"));
    const testpmd = await atPrompt(
      guest,
      `echo $$ >/run/pid; exec ${blockWith("net_failsafe0").trim()} --forward-mode=icmpecho --total-num-mbufs=8192`,
    );
    const sentBy = ({ tap }) => JSON.parse(sh(`ip -json -s link show dev ${tap}`))[0].stats64.rx.packets;
    const carries = (card) => {
      const before = sentBy(card);
      return until(`traffic on ${card.name}`, () => sentBy(card) > before + 20);
    };
    const holdings = async () => ({
      process: await guest.run("cd /proc/$(cat /run/pid); ls fd | wc -l; grep VmLck status; grep -c vfio maps"),
      ports: /available ports: \d+/.exec(await testpmd.run("show port summary all"))[0],
    });
    await until("an answer", async () => (await new Program("ping -c 1 -W 1 198.18.0.2".split(" ")).exited) === 0);
    const ping = new Program("ping -q -i 0.05 198.18.0.2".split(" "));
    // A tap stays up when its card has gone, so the bridge learns of a move only from what the port sends. These make it send.
    const lan = new Wire("lan");
    const asking = setInterval(() => lan.send(ARP_REQUEST), 50).unref();
    const held = [];
    for (let round = 0; round < ROUNDS; round++) {
      await carries(best);
      await guest.unplug(best);
      await carries(spare);
      held.push(await holdings());
      await putBack();
    }
    await carries(best);
    ping.child.kill("SIGINT");
    await ping.exited;
    clearInterval(asking);
    lan.close();

    const [sent, received] = /(\d+) packets transmitted, (\d+) received/.exec(ping.output).slice(1).map(Number);
    expect(sent - received, ping.output).toBeLessThan(ROUNDS * 25);
    expect(held).toEqual(Array(ROUNDS).fill(held[0]));
    expect(await testpmd.run("show failsafe 2")).toContain(`Fail-overs: ${2 * ROUNDS}`);
    expect(await testpmd.run("stop", "port stop all", "dump_mempool")).toMatch(/in_use_count=0\n/);
    expect(await testpmd.quit()).toBe(0);
  });
});
