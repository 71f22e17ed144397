import { check, needs } from "./errors.ts";
import { bindAll } from "./libc.ts";
import { Flag, sys } from "./sys.ts";

const CLONE_NEWNET = 0x4000_0000;

const calls = bindAll<{ setns(fd: number, type: number): number }>({ setns: "int setns(int, int)" });

/** Runs `action`, which must not be asynchronous, with this thread in the network namespace of a descriptor. */
export function inNetworkNamespace<T>(fd: number, action: () => T): T {
  const attempt = "enter another network namespace";
  const remedies = { EPERM: needs("CAP_SYS_ADMIN") };
  const home = check(sys.open("/proc/thread-self/ns/net", Flag.O_CLOEXEC), attempt, { ENOENT: "/proc is not mounted" });
  try {
    // The way back may need more privilege than the way there, so it is tried first.
    check(calls.setns(home, CLONE_NEWNET), attempt, remedies);
    check(calls.setns(fd, CLONE_NEWNET), attempt, remedies);
    try {
      return action();
    } finally {
      check(calls.setns(home, CLONE_NEWNET), "return from another network namespace");
    }
  } finally {
    sys.close(home);
  }
}
