// A port whose wire is UDP: each frame is one datagram.
//   testpmd -d examples/udp-driver.ts --vdev net_udp0,local=20001,remote=20002
import { arena, type Burst, defineArgs, Mempool, mbuf, parseIpv4, text, uint } from "burstline";
import { randomMac } from "burstline/config";
import { recipesFor } from "burstline/core";
import { defineDriver, QueueCounters, type QueueSetup, type RxQueue, type TxQueue, TxStatus } from "burstline/ethdev";
import { checkCall, Errno, errno, Flag, pointerTo, setSocketOption, sys } from "burstline/linux/kit";

const [AF_INET, SOCK_DGRAM, SO_RCVBUF] = [2, 2, 8];
const [MIN_FRAME, MAX_DATAGRAM] = [14, 65_507];

/** `buffer` is the address of room for one datagram. */
type QueueArgs = { queue: QueueSetup; socket: number; buffer: number };

export function udpRx({ queue, socket, buffer }: QueueArgs): RxQueue {
  const [pool, counters, pointer] = [Mempool.at(queue.pool), new QueueCounters(queue.counters), pointerTo(buffer)];
  const receive = (burst: Burst): void => {
    for (let tries = burst.room; tries > 0; tries--) {
      const length = sys.recv(socket, pointer, MAX_DATAGRAM, 0);
      if (length < 0) return;
      const m = length < MIN_FRAME ? undefined : pool.copyIn(buffer, length);
      if (m === undefined) counters.addErrors(1);
      else if (m === 0) counters.addNoMbuf(1);
      else {
        mbuf.setPort(m, queue.port);
        burst.push(m);
        counters.add(1, length);
      }
    }
  };
  return { receive, descriptors: [socket] };
}

export function udpTx({ queue, socket, buffer }: QueueArgs): TxQueue {
  const [counters, pointer] = [new QueueCounters(queue.counters), pointerTo(buffer)];
  const transmit = (burst: Burst): TxStatus => {
    let taken = 0;
    for (; taken < burst.count; taken++) {
      const length = mbuf.length(burst.at(taken));
      const fits = length <= MAX_DATAGRAM && mbuf.read(burst.at(taken), 0, length, buffer);
      if (fits && sys.send(socket, pointer, length, 0) >= 0) counters.add(1, length);
      else if (fits && errno() === Errno.EAGAIN) break;
      else counters.addErrors(1);
    }
    burst.freeFront(taken);
    return burst.count === 0 ? TxStatus.Sent : TxStatus.Full;
  };
  return { transmit };
}

/** A struct sockaddr_in. */
function socketAddress(host: string, port: number): Buffer {
  const address = Buffer.alloc(16);
  address.writeUInt16LE(AF_INET, 0);
  address.writeUInt16BE(port, 2);
  address.writeUInt32BE(parseIpv4(host) >>> 0, 4);
  return address;
}

function openSocket(from: Buffer, to: Buffer): number {
  const socket = checkCall(sys.socket(AF_INET, SOCK_DGRAM | Flag.O_NONBLOCK | Flag.O_CLOEXEC, 0), "open a socket");
  try {
    setSocketOption(socket, Flag.SOL_SOCKET, SO_RCVBUF, 4 << 20);
    checkCall(sys.bind(socket, from, from.length), "bind the local port");
    checkCall(sys.connect(socket, to, to.length), "reach the peer");
    return socket;
  } catch (error) {
    sys.close(socket);
    throw error;
  }
}

const recipe = recipesFor<{ udpRx: typeof udpRx; udpTx: typeof udpTx }>(import.meta.url);

export const udpDriver = defineDriver({
  name: "net_udp",
  args: defineArgs({
    bind: text({ default: "127.0.0.1", help: "The IPv4 address to receive on" }),
    local: uint({ min: 1, max: 65535, required: true, help: "The UDP port to receive on" }),
    peer: text({ default: "127.0.0.1", help: "The IPv4 address to send to" }),
    remote: uint({ min: 1, max: 65535, required: true, help: "The UDP port to send to" }),
  }),
  probe({ args }) {
    const socket = openSocket(socketAddress(args.bind, args.local), socketAddress(args.peer, args.remote));
    const buffers = arena.allocate(2 * MAX_DATAGRAM, { purpose: "a UDP port" });
    return {
      capabilities: {},
      settings: { macAddress: randomMac() },
      softwareOffloads: true,
      rxQueue: (queue) => recipe("udpRx", { queue, socket, buffer: buffers }),
      txQueue: (queue) => recipe("udpTx", { queue, socket, buffer: buffers + MAX_DATAGRAM }),
      close() {
        sys.close(socket);
        arena.free(buffers);
      },
    };
  },
});
