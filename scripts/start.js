import { setUp } from "./workspace.js";

const NULL_PORTS = ["--no-pci", "--vdev=net_null0", "--vdev=net_null1", "--", "--auto-start"];

setUp("build entries");
// npm moves to the package's root; the user's paths are relative to where they typed the command.
process.chdir(process.env.INIT_CWD ?? ".");
if (process.argv.length === 2) {
  const onTerminal = process.stdin.isTTY && process.stdout.isTTY;
  process.argv.push(...NULL_PORTS, onTerminal ? "--interactive" : "--duration=1");
}
await import("../apps/testpmd/bin/testpmd.js");
