import { setImmediate as nextTurn } from "node:timers/promises";
import { BurstlineError, quote } from "@burstline/config";
import { ownValue, printableLines } from "@burstline/config/internal";
import type { Port } from "@burstline/ethdev";
import { describeMemory } from "../../dumps/memory.ts";
import { describePool, describePoolObjects, describeRing } from "../../dumps/named-objects.ts";
import { describeDescriptors, describeModule, describePort, describeRssTable } from "../../dumps/ports.ts";
import { describeTm } from "../../dumps/tm.ts";
import type { Read } from "../protocol.ts";
import { type Handlers, portOf } from "./call.ts";

type Subject = (request: Read<"DumpRequest">, port: () => Port) => Iterable<string> | Promise<Iterable<string>>;

const CHUNK = 64 << 10;

const SUBJECTS: Record<string, Subject> = {
  memory: describeMemory,
  ring: ({ name }) => describeRing(name),
  mempool: ({ name }) => describePool(name),
  "mempool-objects": ({ name }) => describePoolObjects(name),
  port: (_, port) => [...describePort(port())],
  tm: (_, port) => [...describeTm(port())],
  "firmware-version": (_, port) => [
    `Ethdev port ${port().id} firmware version: ${port().firmwareVersion ?? "not available"}`,
  ],
  "rss-reta": (_, port) => describeRssTable(port()),
  "module-eeprom": (_, port) => describeModule(port()),
  "rx-descriptors": (request, port) => describeDescriptors(port(), "rx", request),
  "tx-descriptors": (request, port) => describeDescriptors(port(), "tx", request),
};

export const dumpCalls = {
  /** A pool's mbufs make hundreds of megabytes, so the text is made only as fast as it is read. */
  async Dump(request, { target }, outbox) {
    const describe = ownValue(SUBJECTS, request.subject);
    if (!describe) {
      const valid = Object.keys(SUBJECTS).join(", ");
      throw new BurstlineError("EINVAL", `there is no subject ${quote(request.subject)}. Valid: ${valid}`);
    }
    let text = "";
    const send = (): void => outbox.send({ text: printableLines(text) }, text.length);
    for (const line of await describe(request, () => portOf(target, request.port))) {
      text += `${line}\n`;
      if (text.length < CHUNK) continue;
      send();
      text = "";
      await outbox.taken().then(() => nextTurn());
      if (outbox.ended.aborted) return;
    }
    send();
  },
} satisfies Partial<Handlers>;
