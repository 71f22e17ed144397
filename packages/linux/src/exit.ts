import { bindLibc } from "./libc.ts";

const libc = bindLibc<{ alarm(seconds: number): number }>({ alarm: "unsigned int alarm(unsigned int)" });

/** Has the kernel end the process, by SIGALRM, if it is still there by then. Nothing may be listening for that signal. */
export function exitWithin(seconds: number): void {
  try {
    libc.alarm(seconds);
  } catch {
    // Without system calls, another signal has to do it.
  }
}
