import { missingCapabilities } from "./capabilities.ts";
import { checkCall } from "./errors.ts";
import { bindLibc } from "./libc.ts";

const CLONE_NEWNS = 0x2_0000;
const MS_BIND = 0x1000;
const MS_REC = 0x4000;
const MS_PRIVATE = 0x4_0000;
const MNT_DETACH = 0x2;

const calls = bindLibc<{
  unshare(flags: number): number;
  mount(source: string, target: string, type: string | null, flags: number, options: string | null): number;
  umount2(target: string, flags: number): number;
}>({
  unshare: "int unshare(int)",
  mount: "int mount(const char *, const char *, const char *, unsigned long, const char *)",
  umount2: "int umount2(const char *, int)",
});

export const mounts = {
  /** From now on this thread, and the threads and processes that it starts, have mounts that nobody else sees. */
  makePrivate(): void {
    checkCall(calls.unshare(CLONE_NEWNS), "make a mount namespace", { EPERM: missingCapabilities("CAP_SYS_ADMIN") });
    checkCall(calls.mount("none", "/", null, MS_REC | MS_PRIVATE, null), "make the mounts private");
  },
  mount(type: string, target: string, options = ""): void {
    checkCall(calls.mount(type, target, type, 0, options), `mount ${type} at ${target}`, {
      ENODEV: `the kernel has no ${type}`,
    });
  },
  /** With all that is mounted below the source. */
  bind(source: string, target: string): void {
    checkCall(calls.mount(source, target, null, MS_BIND | MS_REC, null), `mount over ${target}`);
  },
  detach(target: string): void {
    checkCall(calls.umount2(target, MNT_DETACH), `unmount ${target}`);
  },
} as const;
