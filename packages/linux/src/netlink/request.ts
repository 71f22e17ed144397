import { missingCapabilities } from "../capabilities.ts";
import { checkCall, Errno, type ErrnoHints, errno, systemError } from "../errors.ts";
import { Flag, setSocketOption, sys } from "../sys.ts";
import { aligned, parseAttributes, textOf } from "./attributes.ts";

const AF_NETLINK = 16;
const NETLINK_ROUTE = 0;
const SOL_NETLINK = 270;
const NETLINK_CAP_ACK = 10;
const NETLINK_EXT_ACK = 11;
const NLMSG_ERROR = 2;
const NLMSG_DONE = 3;
const NLMSGERR_ATTR_MSG = 1;
const REQUEST_AND_ACK = 0x1 | 0x4;
const HEADER = 16;
/** The kernel sizes its messages to the reader's buffer, up to 32 kB. One interface with many functions is larger. */
const BUFFER_SIZE = 1 << 18;

export const NetlinkFlag = { REPLACE: 0x100, EXCL: 0x200, CREATE: 0x400, DUMP: 0x300 } as const;

export interface NetlinkRequest {
  /** Such as RTM_GETLINK. */
  readonly type: number;
  readonly flags?: number;
  /** The fixed structure, then the attributes. */
  readonly body: readonly Uint8Array[];
  /** For an error: "cannot ATTEMPT: REASON". */
  readonly attempt: string;
  readonly hints?: ErrnoHints;
}

/** A routing socket that also hears these multicast groups. */
export function openNetlink(groups = 0): number {
  const fd = checkCall(sys.socket(AF_NETLINK, Flag.SOCK_RAW | Flag.O_CLOEXEC, NETLINK_ROUTE), "open a netlink socket");
  for (const option of [NETLINK_CAP_ACK, NETLINK_EXT_ACK]) setSocketOption(fd, SOL_NETLINK, option, 1);
  sys.bind(fd, Int32Array.of(AF_NETLINK, 0, groups), 12);
  return fd;
}

/** While it is kept, a descriptor that a request may use in its own place. */
let reserve: { fd: number } | undefined;

const placeholder = (): number => sys.eventfd(0, Flag.O_CLOEXEC);

/** Until the function that this returns is called, requests work in a process that has used its descriptors up. */
export function keepReserve(): () => void {
  const kept = { fd: placeholder() };
  reserve = kept;
  return () => {
    reserve = undefined;
    sys.close(kept.fd);
  };
}

function withSocket<T>(use: (fd: number) => T): T {
  let fd = -1;
  if (reserve) sys.close(reserve.fd);
  try {
    fd = openNetlink();
    return use(fd);
  } finally {
    if (fd >= 0) sys.close(fd);
    if (reserve) reserve.fd = placeholder();
  }
}

function* messagesFrom(fd: number): Generator<{ type: number; body: Buffer }> {
  const buffer = Buffer.allocUnsafe(BUFFER_SIZE);
  for (;;) {
    const length = sys.recv(fd, buffer, buffer.length, 0);
    if (length < 0 && errno() === Errno.EINTR) continue;
    const bytes = Buffer.from(buffer.subarray(0, checkCall(length, "read from netlink")));
    for (let at = 0; at + HEADER <= bytes.length; at += aligned(bytes.readUInt32LE(at))) {
      yield { type: bytes.readUInt16LE(at + 4), body: bytes.subarray(at + HEADER, at + bytes.readUInt32LE(at)) };
    }
  }
}

function refusal(body: Buffer, { attempt, hints }: NetlinkRequest): Error {
  const number = -body.readInt32LE(0);
  const detail = textOf(parseAttributes(body.subarray(4 + HEADER)).get(NLMSGERR_ATTR_MSG));
  const error = systemError(number, attempt, { EPERM: missingCapabilities("CAP_NET_ADMIN"), ...hints });
  if (detail) error.message += ` (${detail})`;
  return error;
}

/** Sends one request to the kernel's routing service, and returns the body of each reply. It answers at once. */
export function netlinkRequest(request: NetlinkRequest): Buffer[] {
  const message = Buffer.concat([Buffer.alloc(HEADER), ...request.body]);
  message.writeUInt32LE(message.length, 0);
  message.writeUInt16LE(request.type, 4);
  message.writeUInt16LE(REQUEST_AND_ACK | (request.flags ?? 0), 6);
  return withSocket((fd) => {
    checkCall(sys.send(fd, message, message.length, 0), request.attempt);
    const replies: Buffer[] = [];
    for (const { type, body } of messagesFrom(fd)) {
      if (type !== NLMSG_ERROR && type !== NLMSG_DONE) replies.push(body);
      else if (body.readInt32LE(0) < 0) throw refusal(body, request);
      else break;
    }
    return replies;
  });
}
