// What to tell a user whose process has run into one of the system's limits.
import { BurstlineError } from "@burstline/config";

const raise = (flag: string, resource: string): string =>
  `raise the limit, with \`ulimit ${flag}\` before the start or with \`prlimit --pid ${process.pid} --${resource}\` as root`;

/** libuv's words for EMFILE and ENFILE, which every message about a file or a socket passes on. */
const NO_DESCRIPTORS = "too many open files";
const NO_FILES_AT_ALL = "file table overflow";

const REMEDIES = {
  [NO_DESCRIPTORS]: `close some ports, or ${raise("-n", "nofile=NUMBER")}`,
  [NO_FILES_AT_ALL]: "the whole machine has too many files open; end some programs, or raise the sysctl fs.file-max",
};

/** Each is a reason and its remedy, to follow "cannot ATTEMPT: ". */
export const SHORTAGES = {
  descriptors: `${NO_DESCRIPTORS}: ${REMEDIES[NO_DESCRIPTORS]}`,
  threads: `too many threads: end some of this user's programs, or ${raise("-u", "nproc=NUMBER")}. A container or a service has a limit of its own, pids.max or TasksMax=`,
  addressSpace: `too little address space: ${raise("-v unlimited", "as=unlimited")}`,
} as const;

export function shortageOf(kind: keyof typeof SHORTAGES, attempt: string, cause?: unknown): BurstlineError {
  return new BurstlineError("ENOMEM", `cannot ${attempt}: ${SHORTAGES[kind]}`, { cause });
}

/** Node names only the error's code where it cannot start a thread or a program. */
function failureToStart({ code, syscall, message }: NodeJS.ErrnoException): keyof typeof SHORTAGES | undefined {
  if (code !== "ERR_WORKER_INIT_FAILED" && !syscall?.startsWith("spawn")) return undefined;
  return /\bE[MN]FILE$/.test(message) ? "descriptors" : /\bEAGAIN$/.test(message) ? "threads" : undefined;
}

/** The error as one line with a remedy, if a shortage caused it. `attempt` serves where the error names none. */
export function asShortage(error: unknown, attempt = "start a thread"): BurstlineError | undefined {
  if (!(error instanceof Error)) return undefined;
  const kind = failureToStart(error);
  if (kind) return shortageOf(kind, attempt, error);
  const { message } = error;
  const code = error instanceof BurstlineError ? error.code : "ENOMEM";
  if (Object.values(SHORTAGES).some((text) => message.includes(text)))
    return new BurstlineError(code, message, { cause: error });
  const [, remedy] = Object.entries(REMEDIES).find(([reason]) => message.includes(reason)) ?? [];
  if (!remedy) return undefined;
  return new BurstlineError(code, message.includes(remedy) ? message : `${message}: ${remedy}`, { cause: error });
}
