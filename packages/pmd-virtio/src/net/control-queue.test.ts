// What QEMU's card will not do. pci/driver.test.ts has it judge the commands themselves.
import { arena } from "@burstline/core";
import { expect, test } from "vitest";
import { OutRing } from "../ring/driver/out-ring.ts";
import { placeRing, sharedBytesOf, stateBytesOf } from "../ring/driver/ring-layout.ts";
import { Commands } from "./control-queue.ts";

const { u8, view } = arena;
const SHAPE = { packed: false, inOrder: false, size: 4 };

function controlQueue() {
  const allocate = (size) => arena.allocate(size, { purpose: "a test" });
  const ring = placeRing(SHAPE, allocate(sharedBytesOf(SHAPE)), allocate(stateBytesOf(SHAPE)));
  new OutRing(ring).format();
  let used = 0;
  /** Returns what the device could read of the oldest command. */
  const answer = (ack, wrongId) => {
    const head = view.getUint16(ring.driverArea + 4 + 2 * (used % SHAPE.size), true);
    const read = [];
    for (let at = ring.descriptors + 16 * head; ; at = ring.descriptors + 16 * view.getUint16(at + 14, true)) {
      const [address, length] = [view.getInt32(at, true), view.getInt32(at + 8, true)];
      if (view.getUint16(at + 12, true) === 2) {
        u8[address] = ack;
        break;
      }
      read.push(...u8.subarray(address, address + length));
    }
    view.setInt32(ring.deviceArea + 4 + 8 * (used % SHAPE.size), wrongId ?? head, true);
    view.setUint16(ring.deviceArea + 2, ++used, true);
    return read;
  };
  return { commands: new Commands(ring, { doorbell: allocate(2), value: 2 }), answer };
}

test("a refusal names the command, and the next one is still sent, in as many buffers as it needs", async () => {
  const { commands, answer } = controlQueue();
  const refused = commands.send("RX_PROMISC", [1]);
  expect(answer(1)).toEqual([0, 0, 1]);
  await expect(refused).rejects.toMatchObject({ code: "ENOTSUP", message: expect.stringContaining("RX_PROMISC") });
  const table = Array.from({ length: 5000 }, (_, at) => at % 251);
  const taken = commands.send("MAC_TABLE_SET", table);
  expect(answer(0)).toEqual([1, 0, ...table]);
  await taken;
  await expect(commands.send("MAC_TABLE_SET", [...table, ...table])).rejects.toThrow("does not fit");
});

test.each([
  ["uses a buffer that it was not given", "EIO", ({ answer }) => answer(0, 3)],
  ["goes", "ENODEV", ({ commands }) => commands.close()],
  ["never answers", "ETIMEDOUT", () => {}],
])("a device that %s fails that command and every later one", async (_, code, misbehave) => {
  const queue = controlQueue();
  const waiting = queue.commands.send("RX_ALLMULTI", [1]);
  misbehave(queue);
  await expect(waiting).rejects.toMatchObject({ code });
  await expect(queue.commands.send("RX_ALLMULTI", [0])).rejects.toMatchObject({ code });
});
