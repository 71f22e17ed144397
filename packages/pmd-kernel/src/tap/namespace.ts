import { bindLibc, checkCall, Flag, missingCapabilities, sys } from "@burstline/linux/kit";

const CLONE_NEWNET = 0x4000_0000;

const calls = bindLibc<{ setns(fd: number, type: number): number }>({ setns: "int setns(int, int)" });

/** Runs `action`, which must not be asynchronous, with this thread in the network namespace of a descriptor. */
export function inNetworkNamespace<T>(fd: number, action: () => T): T {
  const attempt = "enter another network namespace";
  const hints = { EPERM: missingCapabilities("CAP_SYS_ADMIN") };
  const home = checkCall(sys.open("/proc/thread-self/ns/net", Flag.O_CLOEXEC), attempt, {
    ENOENT: "/proc is not mounted",
  });
  try {
    // The way back may need more privilege than the way there, so it is tried first.
    checkCall(calls.setns(home, CLONE_NEWNET), attempt, hints);
    checkCall(calls.setns(fd, CLONE_NEWNET), attempt, hints);
    try {
      return action();
    } finally {
      checkCall(calls.setns(home, CLONE_NEWNET), "return from another network namespace");
    }
  } finally {
    sys.close(home);
  }
}
