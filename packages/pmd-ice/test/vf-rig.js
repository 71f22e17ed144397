import { writeFileSync } from "node:fs";
import { hexBytes, ipFrame, scratchFolder } from "@burstline/harness";
import { onTestFinished } from "vitest";
import { openCard, startPort, until } from "./rig.js";

const FAR = "02:00:00:00:BB:02";

export const macOf = (id) => `02:00:00:00:0F:0${id}`;

/** The card's argument for one VF with each of these sections. Each has the address of `macOf`. */
export function guests(...sections) {
  const file = `${scratchFolder()}/iovctl.conf`;
  const vfs = sections.map((section, id) => `VF-${id} { mac-addr : ${macOf(id)}; ${section} }`);
  writeFileSync(file, [`PF { device : ice0; num_vfs : ${sections.length} }`, ...vfs].join("\n"));
  return `,iovctl=${file}`;
}

export function frame(from, to, options = {}) {
  return ipFrame({ mac: to, ...options }).fill(hexBytes(from), 6, 12);
}

/** Starts a port on each device, in order. */
export async function startFunctions(card, devices, { firmwareDirectory, ...options } = {}) {
  const rig = await openCard({ card, address: devices[0], firmwareDirectory });
  onTestFinished(() => rig.cleanUp());
  const started = [];
  for (const [index, device] of devices.entries())
    started.push(await startPort(rig, index === 0 ? rig.port : await rig.ports.attach(device), options));
  return started;
}

/** Broadcast comes last, so that every earlier frame has been dealt with when it arrives. */
const LAST = frame(FAR, "FF:FF:FF:FF:FF:FF", { ttl: 1 });

/** What each function has received, once these frames have come from the wire. */
export async function heard(functions, ...frames) {
  functions[0].inject([...frames, LAST]);
  const all = [];
  for (const each of functions) {
    const got = [];
    await until(
      async () => got.push(...(await each.receive([], 0)).map(({ bytes }) => bytes)) && got.at(-1).equals(LAST),
    );
    all.push(got.slice(0, -1));
  }
  return all;
}

/** What leaves on the wire when a function sends these frames. */
export async function sent(sender, ...frames) {
  const end = frame(sender.port.settings.macAddress, FAR, { ttl: 1 });
  const out = [];
  for (const each of [...frames, end]) out.push(...(await sender.send(sender.pool.fromBytes(each), 0)));
  while (!out.at(-1)?.equals(end)) out.push(...(await sender.collect(1)).map((each) => Buffer.from(each)));
  return out.slice(0, -1);
}
