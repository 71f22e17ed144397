// Between BurstlineError and gRPC's statuses, as the head of control.proto lists them.
import { BurstlineError, type ErrorCode } from "@burstline/config";
import { Metadata, type ServiceError, type StatusObject, status } from "@grpc/grpc-js";

const TRAILER = "burstline-code";
/** Clients refuse trailers of over 8 KiB, and each byte may become three. */
const MAX_DETAILS_BYTES = 2000;

const STATUSES: Record<ErrorCode, status> = {
  EINVAL: status.INVALID_ARGUMENT,
  ENOTSUP: status.UNIMPLEMENTED,
  ENOENT: status.NOT_FOUND,
  ENODEV: status.NOT_FOUND,
  EEXIST: status.ALREADY_EXISTS,
  EBUSY: status.FAILED_PRECONDITION,
  E2BIG: status.RESOURCE_EXHAUSTED,
  ENOMEM: status.RESOURCE_EXHAUSTED,
  ENOSPC: status.RESOURCE_EXHAUSTED,
  EPERM: status.PERMISSION_DENIED,
  EIO: status.INTERNAL,
  EFAULT: status.INTERNAL,
  ETIMEDOUT: status.DEADLINE_EXCEEDED,
};

export const ENDING: Partial<StatusObject> = { code: status.UNAVAILABLE, details: "the process is ending" };

export function asBurstlineError(cause: unknown): BurstlineError {
  if (cause instanceof BurstlineError) return cause;
  return new BurstlineError("EFAULT", `internal error: ${(cause as Error)?.stack ?? cause}`, { cause });
}

export function statusOf(error: unknown): Partial<StatusObject> {
  if (error === ENDING) return ENDING;
  const { code, message } = asBurstlineError(error);
  const metadata = new Metadata();
  metadata.set(TRAILER, code);
  return { code: STATUSES[code], details: Buffer.from(message).toString("utf8", 0, MAX_DETAILS_BYTES), metadata };
}

export function errorOf(cause: ServiceError): BurstlineError {
  const [told] = cause.metadata?.get(TRAILER) ?? [];
  const codes = Object.keys(STATUSES) as ErrorCode[];
  const code = codes.find((each) => each === told) ?? codes.find((each) => STATUSES[each] === cause.code);
  return code
    ? new BurstlineError(code, cause.details, { cause })
    : new BurstlineError("EIO", `the connection to the process has ended: ${cause.details}`, { cause });
}
