import { NO_NETWORK, Program } from "@burstline/harness";
import { expect, test } from "vitest";
import { NICSIM } from "./rig.js";

// A shell needs no huge pages, so nicsim is shown a made-up pool, in a mount namespace of its own.
const POOL = `cd /sys/kernel/mm/hugepages/hugepages-2048kB && mount -t tmpfs none . && cd "$PWD" &&
  echo 1 | tee free_hugepages > nr_overcommit_hugepages && cd / && exec "$@"`;

function start(script, ...wrapper) {
  const nicsim = [...NICSIM, "--emulate", "18:00.0,model=e810", "--", "sh", "-c", script];
  return new Program(["unshare", "-m", "sh", "-c", POOL, "sh", ...wrapper, ...nicsim]);
}

test.skipIf(NO_NETWORK)("under nohup neither it nor its program minds SIGHUP, and SIGUSR1 is passed on", async () => {
  const program = start("trap 'kill -HUP $$ $PPID; echo passed on' USR1; echo ready; read _; read _; exit 7", "nohup");
  await program.prints("ready");
  program.child.kill("SIGUSR1");
  await program.prints("passed on");
  program.child.stdin.end();
  expect([await program.exited, program.output.includes("Debugger")]).toEqual([7, false]);
});

test.skipIf(NO_NETWORK || process.arch !== "x64")("otherwise SIGHUP is passed on too", async () => {
  const program = start("trap 'exit 9' HUP; echo ready; read _");
  await program.prints("ready");
  program.child.kill("SIGHUP");
  expect(await program.exited).toBe(9);
});
