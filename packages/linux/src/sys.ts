import { bindLibc, type Pointer } from "./libc.ts";

/** Calls of the C library, as their manual pages have them. Each returns -1 and sets `errno()` when it fails. */
export const sys = bindLibc<{
  socket(domain: number, type: number, protocol: number): number;
  socketpair(domain: number, type: number, protocol: number, pair: Pointer): number;
  bind(fd: number, address: Pointer, length: number): number;
  connect(fd: number, address: Pointer, length: number): number;
  listen(fd: number, backlog: number): number;
  accept4(fd: number, address: Pointer, length: Pointer, flags: number): number;
  setsockopt(fd: number, level: number, name: number, value: Pointer, length: number): number;
  getsockopt(fd: number, level: number, name: number, value: Pointer, length: Pointer): number;
  send(fd: number, data: Pointer, length: number, flags: number): number;
  recv(fd: number, data: Pointer, length: number, flags: number): number;
  sendmsg(fd: number, message: Pointer, flags: number): number;
  recvmsg(fd: number, message: Pointer, flags: number): number;
  open(path: string, flags: number): number;
  read(fd: number, data: Pointer, length: number): number;
  write(fd: number, data: Pointer, length: number): number;
  readv(fd: number, vectors: Pointer, count: number): number;
  writev(fd: number, vectors: Pointer, count: number): number;
  close(fd: number): number;
  dup3(from: number, to: number, flags: number): number;
  /** Pass a number as a bigint. */
  ioctl(fd: number, request: number, argument: Pointer): number;
  fcntl(fd: number, command: number, argument: number): number;
  poll(descriptors: Pointer, count: number, milliseconds: number): number;
  ppoll(descriptors: Pointer, count: number, timeout: Pointer, signals: Pointer): number;
  eventfd(initial: number, flags: number): number;
  clock_gettime(clock: number, time: Pointer): number;
}>({
  socket: "int socket(int, int, int)",
  socketpair: "int socketpair(int, int, int, void *)",
  bind: "int bind(int, const void *, uint32_t)",
  connect: "int connect(int, const void *, uint32_t)",
  listen: "int listen(int, int)",
  accept4: "int accept4(int, void *, void *, int)",
  setsockopt: "int setsockopt(int, int, int, const void *, uint32_t)",
  getsockopt: "int getsockopt(int, int, int, void *, void *)",
  // Lengths fit an int, which unlike ssize_t comes back without being boxed.
  send: "int send(int, const void *, size_t, int)",
  recv: "int recv(int, void *, size_t, int)",
  sendmsg: "int sendmsg(int, const void *, int)",
  recvmsg: "int recvmsg(int, void *, int)",
  open: "int open(const char *, int)",
  read: "int read(int, void *, size_t)",
  write: "int write(int, const void *, size_t)",
  readv: "int readv(int, const void *, int)",
  writev: "int writev(int, const void *, int)",
  close: "int close(int)",
  dup3: "int dup3(int, int, int)",
  ioctl: "int ioctl(int, unsigned long, void *)",
  fcntl: "int fcntl(int, int, long)",
  poll: "int poll(void *, unsigned long, int)",
  ppoll: "int ppoll(void *, unsigned long, const void *, const void *)",
  eventfd: "int eventfd(unsigned int, int)",
  clock_gettime: "int clock_gettime(int, void *)",
});

/** Constants of the C library that have the same values on x86-64 and arm64. */
export const Flag = {
  O_RDWR: 0x2,
  /** Also SOCK_NONBLOCK and EFD_NONBLOCK. */
  O_NONBLOCK: 0x800,
  /** Also SOCK_CLOEXEC and EFD_CLOEXEC. */
  O_CLOEXEC: 0x8_0000,
  SOCK_RAW: 3,
  SOCK_SEQPACKET: 5,
  SOL_SOCKET: 1,
  MSG_TRUNC: 0x20,
  MSG_DONTWAIT: 0x40,
  MSG_NOSIGNAL: 0x4000,
} as const;

/** Sets a socket option that is one or more 32-bit words. */
export function setSocketOption(fd: number, level: number, name: number, ...words: number[]): number {
  return sys.setsockopt(fd, level, name, Int32Array.from(words), 4 * words.length);
}
