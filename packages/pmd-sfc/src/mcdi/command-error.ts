import { BurstlineError, type ErrorCode } from "@burstline/config";
import { McdiError } from "@burstline/ef10-registers";

type Reason = keyof typeof McdiError;

const CODES: Partial<Record<Reason, ErrorCode>> = {
  EPERM: "EPERM",
  EACCES: "EPERM",
  NO_PRIVILEGE: "EPERM",
  ENOENT: "ENOENT",
  NO_EVB_PORT: "ENOENT",
  EEXIST: "EEXIST",
  EALREADY: "EEXIST",
  MAC_EXIST: "EEXIST",
  ENOMEM: "ENOSPC",
  ENOSPC: "ENOSPC",
  ALLOC_FAIL: "ENOSPC",
  EBUSY: "EBUSY",
  VIS_PRESENT: "EBUSY",
  FILTERS_PRESENT: "EBUSY",
  EINVAL: "EINVAL",
  ERANGE: "EINVAL",
  ENOSYS: "ENOTSUP",
  ENOTSUP: "ENOTSUP",
};

/** The controller has answered a command with an error. */
export class CommandError extends BurstlineError {
  constructor(command: string, number: number) {
    const reason = (Object.keys(McdiError) as Reason[]).find((name) => McdiError[name] === number);
    super((reason && CODES[reason]) ?? "EIO", `the card refused ${command}: ${reason ?? `error ${number}`}`);
  }
}

/** For `catch`, where a function without privilege, or older firmware, can do without the command. */
export function tolerating(...codes: ErrorCode[]): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof CommandError && codes.includes(error.code)) return undefined;
    throw error;
  };
}
