import { type BigIntStats, statSync } from "node:fs";
import {
  type ArgsOf,
  BurstlineError,
  bool,
  defineArgs,
  mac,
  quote,
  randomMac,
  text,
  uint,
  within,
} from "@burstline/config";
import { type DeviceEvents, defineDriver } from "@burstline/ethdev";
import { FRAME_OVERHEAD, MAX_MTU, MAX_UNMERGED_MTU } from "../net/negotiation.ts";
import { featureMask } from "../ring/features.ts";
import { type BackEndSource, MAX_QUEUE_SIZE } from "./back-ends.ts";
import { Connection, log } from "./connection.ts";
import { SocketClient, SocketServer } from "./sockets.ts";
import { VhostNet } from "./vhost-net.ts";

const VHOST_NET = "/dev/vhost-net";
/** Linux's numbers for it, as `stat` gives them: 10, 238. */
const VHOST_NET_DEVICE = 0xaeen;
const MAX_PAIRS = 64;

const args = defineArgs({
  path: text({ required: true, help: `A vhost-user socket, or ${VHOST_NET}` }),
  server: bool({ default: false, help: "Make the socket, and let back ends connect to it" }),
  queues: uint({ min: 1, max: MAX_PAIRS, default: 1, help: "The most queue pairs that the port can have" }),
  queue_size: uint({
    min: 2,
    max: MAX_QUEUE_SIZE,
    default: 256,
    help: "Descriptors in each ring, rounded up to a power of two",
  }),
  mac: mac({ help: "The port's address, and with vhost-net the tap's too; random by default" }),
  iface: text({ help: "The name of vhost-net's tap; the first free tapN by default" }),
  mrg_rxbuf: bool({ default: true, help: "Receive a frame in several buffers, as one over 2,048 bytes needs" }),
  in_order: bool({ default: true, help: "Let the back end promise to use buffers in order" }),
  packed_vq: bool({ default: false, help: "Use packed rings, if the back end has them" }),
  vectorized: bool({ default: true, help: "Use the SIMD kernels" }),
  zero_copy: bool({ default: false, help: "Leave frames in the back end's reach, which is faster but trusts it" }),
  speed: uint({ max: 0xffff_ffff, help: "The link speed to report, in Mbit/s; unknown by default" }),
  cq: bool({ help: "Has no effect: the port needs no control queue" }),
});

type Args = ArgsOf<typeof args>;

function isVhostNet(path: string): boolean {
  const found = fileAt(path);
  if (!found?.isCharacterDevice()) return path === VHOST_NET;
  if (found.rdev === VHOST_NET_DEVICE) return true;
  throw new BurstlineError(
    "ENOTSUP",
    `path: ${quote(path)} is a device, but not vhost-net. vhost-vdpa is not supported`,
  );
}

/** Where this fails, opening the path has the better message. */
function fileAt(path: string): BigIntStats | undefined {
  try {
    return statSync(path, { bigint: true });
  } catch {
    return undefined;
  }
}

function openSource({ path, server, queues, iface, mac }: Args): BackEndSource {
  if (isVhostNet(path)) {
    if (server) throw new BurstlineError("EINVAL", "server=1 is for a socket, and path is vhost-net");
    return new VhostNet(path, iface ?? "tap%d", queues, mac);
  }
  if (iface !== undefined) throw new BurstlineError("EINVAL", `iface is only for path=${VHOST_NET}`);
  return within("path", () => new (server ? SocketServer : SocketClient)(path, queues > 1));
}

function connect(name: string, events: DeviceEvents, values: Args): Connection {
  const queueSize = 2 ** Math.ceil(Math.log2(values.queue_size));
  if (queueSize !== values.queue_size) log.notice(`${name}: queue_size is rounded up to ${queueSize}`);
  if (values.cq !== undefined) log.notice(`${name}: cq has no effect here: the port needs no control queue`);
  const declined =
    (values.mrg_rxbuf ? 0n : featureMask("MRG_RXBUF")) |
    (values.in_order ? 0n : featureMask("IN_ORDER")) |
    (values.packed_vq ? 0n : featureMask("RING_PACKED"));
  const source = openSource(values);
  let connection: Connection | undefined;
  try {
    const options = { declined, queueSize, vectorized: values.vectorized, zeroCopy: values.zero_copy };
    connection = new Connection(name, events, source, options);
    source.open(connection);
    return connection;
  } catch (error) {
    (connection ?? source).close();
    throw error;
  }
}

/** A virtio-net driver whose device is a vhost-user back end, such as DPDK or Open vSwitch, or Linux's vhost-net. */
export const virtioUserDriver = defineDriver({
  name: "net_virtio_user",
  aliases: ["virtio_user"],
  args,
  probe({ name, events, args: values }) {
    const connection = connect(name, events, values);
    const { net } = connection;
    return {
      capabilities: {
        maxRxQueues: values.queues,
        maxTxQueues: values.queues,
        maxMtu: values.mrg_rxbuf ? MAX_MTU : MAX_UNMERGED_MTU,
        frameOverhead: FRAME_OVERHEAD,
      },
      settings: { macAddress: values.mac ?? randomMac() },
      softwareOffloads: true,
      get pendingOffloads() {
        return net.pendingOffloads;
      },
      onAttached: (port) => connection.attach(port),
      link: () => ({ up: connection.isUp, speed: values.speed ?? 0, fullDuplex: true, autonegotiated: true }),
      start: (setup) => connection.start(setup),
      stop: () => connection.stop(),
      close: () => connection.close(),
      rxQueue: (queue) => net.rxQueue(queue),
      txQueue: (queue) => net.txQueue(queue),
      burstMode: () => net.burstMode(),
      totals: () => ({ xstats: { ...net.totals().xstats, backend_disconnects: connection.disconnects } }),
    };
  },
});
