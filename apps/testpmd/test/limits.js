// Sets the limits of a testpmd that a test has started.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { isInstalled } from "@burstline/harness";

export const NO_PRLIMIT = !(isInstalled("prlimit") && isInstalled("setpriv")) && "it needs util-linux";

export const descriptorsOf = ({ child }) => readdirSync(`/proc/${child.pid}/fd`).map(Number);

/** Only the soft limit moves, so that it can go up again. `as` runs prlimit as the process's own user. */
export function setLimit({ child }, resource, value, as = []) {
  const [command, ...args] = [...as, "prlimit", `--pid=${child.pid}`, `--${resource}=${value}:`];
  execFileSync(command, args);
}

export function leaveDescriptors(testpmd, spare) {
  const open = new Set(descriptorsOf(testpmd));
  let limit = 0;
  for (let left = spare; open.has(limit) || left-- > 0; ) limit++;
  setLimit(testpmd, "nofile", limit);
}

/** Runs the `prlimit` that a message advises. */
export function followPrlimit(message, number, as = []) {
  const [command, ...args] = [...as, .../`(prlimit .*?)`/.exec(message)[1].replace("NUMBER", number).split(" ")];
  execFileSync(command, args);
}
