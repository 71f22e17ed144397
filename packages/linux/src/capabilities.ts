// Advice on privileges. It never names setcap: that replaces what the file had, so that mending one error brings the last
// one back, and it gives the privilege to every script of every user.
import { readFileSync } from "node:fs";

/** Those that Burstline has a use for, by their bits in capabilities(7). */
const BITS = { net_bind_service: 10, net_admin: 12, net_raw: 13, ipc_lock: 14, sys_admin: 21, bpf: 39 } as const;

let held: string[] | undefined;

function readCapabilities(): string[] {
  const mask = BigInt(`0x${/^CapEff:\s+(\w+)/m.exec(readFileSync("/proc/self/status", "latin1"))?.[1]}`);
  return Object.entries(BITS).flatMap(([name, bit]) => ((mask >> BigInt(bit)) & 1n ? name : []));
}

function heldCapabilities(): string[] {
  try {
    held ??= readCapabilities();
  } catch {
    // No /proc, or no descriptor to read it with.
  }
  return held ?? [];
}

/** What runs a command as the same user, with these capabilities and those that the process has already. */
function prefixGranting(capabilities: readonly string[]): string {
  const names = new Set([
    ...heldCapabilities(),
    ...capabilities.map((name) => name.toLowerCase().replace(/^cap_/, "")),
  ]);
  const list = [...names].map((name) => `+${name}`).join(",");
  const user = `--reuid=${process.getuid?.()} --regid=${process.getgid?.()} --groups=${process.getgroups?.()}`;
  return `sudo setpriv ${user} --inh-caps=${list} --ambient-caps=${list} env PATH="$PATH"`;
}

/** The hint for EPERM, given names such as "CAP_NET_RAW". */
export function missingCapabilities(...capabilities: string[]): string {
  const elsewhere = "a container's --cap-add, or a service's";
  const remedy =
    process.getuid?.() === 0
      ? `even root lacks that here. Grant it with ${elsewhere} CapabilityBoundingSet=`
      : `run as root, or put \`${prefixGranting(capabilities)}\` before the command, or use ${elsewhere} AmbientCapabilities=`;
  return `it needs ${capabilities.join(" and ")}: ${remedy}`;
}
