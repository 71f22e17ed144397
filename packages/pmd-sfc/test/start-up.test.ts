// What a driver owes to the card's other users: those who have the port, and those who had the function before.
import { Register } from "@burstline/ef10-registers";
import { ipFrame } from "@burstline/harness";
import { Registers } from "@burstline/pci/kit";
import { expect, onTestFinished, test, vi } from "vitest";
import { OWN, startCard, until } from "./rig.js";

test.each(["x2522", "sfn8522", "sfn7122"])("a function of an %s that has no privilege forwards", async (model) => {
  const { port, card, pool, receive, send } = await startCard({
    model,
    card: ",privileged=0",
    devargs: ",fw_variant=ultra-low-latency",
    settings: { mtu: 2000 },
  });
  const frame = ipFrame({ mac: OWN, payload: Buffer.alloc(1900) });
  const forwards = async () => {
    expect((await receive([frame])).map(({ bytes }) => bytes)).toEqual([frame]);
    expect(await send(pool.fromBytes(frame))).toEqual([frame]);
  };
  await forwards();

  const before = port.settings;
  for (const change of [{ linkEnabled: false }, { linkSpeeds: [10_000] }, { flowControl: "none" }])
    await expect(port.set(change)).rejects.toThrow("only a privileged function of the card may set the link");
  expect([port.settings, port.link.up]).toEqual([before, true]);

  await card.inject("mc-reboot");
  await until(() => port.xstats().resets === 1 && port.link.up);
  await forwards();
});

test("the controller's doorbell is put in a known state before the first command", async () => {
  const write = vi.spyOn(Registers.prototype, "write");
  onTestFinished(() => write.mockRestore());
  await startCard();
  const [first, second] = write.mock.calls;
  expect([first, second[0]]).toEqual([[Register.MC_DB_HWRD, 1], Register.MC_DB_LWRD]);
});
