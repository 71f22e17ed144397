import { writeFileSync } from "node:fs";
import { hexBytes, ipFrame, scratchFolder } from "@burstline/harness";
import { onTestFinished } from "vitest";
import { openCard, startPort } from "./rig.js";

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
