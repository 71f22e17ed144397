import { fstatSync } from "node:fs";
import { scratchFolder } from "@burstline/harness";
import { sys, unixSocket } from "@burstline/linux/kit";
import fc from "fast-check";
import { beforeEach, expect, test, vi } from "vitest";
import { Channel } from "./channel.ts";

beforeEach(({ skip }) => skip(process.platform !== "linux", "it needs Linux"));

function connected() {
  const address = { name: `${scratchFolder()}/socket`, abstract: false, stream: true };
  const listener = unixSocket.listen(address);
  const peer = unixSocket.connect(address);
  const heard = [];
  const channel = new Channel(unixSocket.accept(listener.fd), {
    message: ({ request, payload, descriptors }) =>
      heard.push({ request, payload: [...payload], files: descriptors.map((fd) => fstatSync(fd).ino) }),
    ended: (reason) => heard.push(reason ?? "gone"),
  });
  listener.close();
  return { peer, channel, heard };
}

const header = (...words) => Buffer.from(Uint32Array.from(words).buffer);

test("messages and their descriptors come whole, however the stream is cut", async () => {
  const message = fc.record({ request: fc.nat(50), payload: fc.uint8Array(), files: fc.nat(3), cut: fc.nat(30) });
  await fc.assert(
    fc.asyncProperty(fc.array(message, { maxLength: 5 }), async (messages) => {
      const { peer, heard } = connected();
      for (const { request, payload, files, cut } of messages) {
        const bytes = Buffer.concat([header(request, 1, payload.length), payload]);
        unixSocket.send(peer, bytes.subarray(0, cut + 1), Array(files).fill(0));
        await new Promise(setImmediate);
        unixSocket.send(peer, bytes.subarray(cut + 1));
      }
      sys.close(peer);
      await vi.waitUntil(() => heard.includes("gone"), { interval: 1 });
      const sent = messages.map(({ request, payload, files }) => ({
        request,
        payload: [...payload],
        files: Array(files).fill(fstatSync(0).ino),
      }));
      expect(heard).toEqual([...sent, "gone"]);
    }),
  );
});

test.for([
  [header(1, 2, 0), "a message has version 2, not 1"],
  [header(1, 1, 2 ** 31), "a message has 2147483648 bytes, and the most is 4096"],
  [header(1, 1, 8), "the peer left in mid-message"],
])("a bad header ends the channel: %#", async ([bytes, reason]) => {
  const { peer, heard } = connected();
  unixSocket.send(peer, bytes);
  sys.close(peer);
  await vi.waitUntil(() => heard.length);
  expect(heard).toEqual([reason]);
});
