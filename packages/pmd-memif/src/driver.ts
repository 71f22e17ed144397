import {
  type ArgsOf,
  BurstlineError,
  bool,
  defineArgs,
  mac,
  oneOf,
  randomMac,
  text,
  uint,
  within,
} from "@burstline/config";
import { recipesFor } from "@burstline/core";
import { defineDriver, type PortSetup } from "@burstline/ethdev";
import { unixSocket } from "@burstline/linux/kit";
import { Client } from "./control/client.ts";
import { SECRET_SIZE } from "./control/messages.ts";
import { Server } from "./control/server.ts";
import { MAX_FRAME, MAX_LOG2_RING_SIZE, MAX_RINGS, MAX_SHARED_BYTES } from "./limits.ts";
import { log } from "./log.ts";
import { type Geometry, planRegion } from "./rings/client-region.ts";
import type * as queues from "./rings/memif-queues.ts";

const DEFAULT_BUFFER_SIZE = 2048;
const DEFAULT_LOG2_RING_SIZE = 10;
/** To chown(2), the next number means no change. */
const MAX_OWNER = 0xffff_fffe;
const LINK_SPEED = 100_000;
/** An Ethernet header and a tag. */
const FRAME_OVERHEAD = 18;

const queueRecipe = recipesFor<typeof queues>(new URL("./memif-queues.js", import.meta.url));

const args = defineArgs({
  id: uint({ max: 0xffff_ffff, default: 0, help: "Pairs a client with one of the servers on a socket" }),
  role: oneOf({
    values: ["server", "client", "master", "slave"],
    default: "client",
    help: "A server listens, and a client brings the memory. master and slave are their old names",
  }),
  socket: text({ default: "/run/memif.sock", help: "The name of the control socket" }),
  "socket-abstract": bool({ default: true, help: "The name is in the abstract namespace, and is no file" }),
  "owner-uid": uint({ max: MAX_OWNER, help: "The user who is to own a server's socket file" }),
  "owner-gid": uint({ max: MAX_OWNER, help: "The group that is to own a server's socket file" }),
  bsize: uint({ min: 1, max: 0xffff, help: `A client's size of buffer; ${DEFAULT_BUFFER_SIZE} by default` }),
  rsize: uint({
    min: 1,
    max: MAX_LOG2_RING_SIZE,
    help: `A client's rings have 2 to this power slots; ${DEFAULT_LOG2_RING_SIZE} by default`,
  }),
  mac: mac({ help: "The port's address; random by default" }),
  secret: text({ default: "", help: "A server that has one admits only a client with the same" }),
  "zero-copy": bool({ help: "Has no effect: frames are always copied" }),
  "allow-unsealed": bool({
    help: "A server accepts memory that its client could take away, such as huge pages",
  }),
});

function noteUnused(name: string, values: ArgsOf<typeof args>, isServer: boolean): void {
  const note = (key: keyof typeof values, why: string): void => {
    if (values[key] !== undefined) log.notice(`${name}: ${key} has no effect ${why}`);
  };
  note("zero-copy", "here: frames are always copied");
  if (isServer) for (const key of ["bsize", "rsize"] as const) note(key, "on a server: the client chooses it");
  else note("allow-unsealed", "on a client, which makes its own memory");
  for (const key of ["owner-uid", "owner-gid"] as const) {
    if (!isServer) note(key, "on a client: the server makes the socket");
    else if (values["socket-abstract"]) note(key, "on an abstract socket, which has no owner: add socket-abstract=no");
  }
}

/** Other programs keep a zero at the end of the field, so a secret is cut where they cut it. */
function secretFrom(name: string, secret: string): Buffer {
  const bytes = Buffer.from(secret);
  if (bytes.length >= SECRET_SIZE) log.warning(`${name}: only the first ${SECRET_SIZE - 1} bytes of the secret count`);
  return bytes.subarray(0, SECRET_SIZE - 1);
}

function checkSize(geometry: Geometry, { rx, tx }: PortSetup): void {
  const { bytes } = planRegion(geometry, rx.length, tx.length);
  if (bytes <= MAX_SHARED_BYTES) return;
  const sizes = `${Math.ceil(bytes / 2 ** 20)} MB, and the most is ${MAX_SHARED_BYTES >> 20}`;
  throw new BurstlineError("EINVAL", `its rings would take ${sizes}: lower bsize, rsize or the number of queues`);
}

/** A port to another program on this host, such as DPDK or VPP, through rings in shared memory. */
export const memifDriver = defineDriver({
  name: "net_memif",
  aliases: ["eth_memif"],
  args,
  probe({ name, events, args: values }) {
    const isServer = values.role === "server" || values.role === "master";
    const address = { name: values.socket, abstract: values["socket-abstract"] };
    within("socket", () => unixSocket.checkAddress(address));
    noteUnused(name, values, isServer);
    const identity = { name, address, id: values.id, secret: secretFrom(name, values.secret) };
    const geometry = {
      log2Size: values.rsize ?? DEFAULT_LOG2_RING_SIZE,
      bufferSize: values.bsize ?? DEFAULT_BUFFER_SIZE,
    };
    const owner = { uid: values["owner-uid"], gid: values["owner-gid"] };
    const endpoint = isServer
      ? new Server(identity, events, { allowUnsealed: values["allow-unsealed"] ?? false, owner })
      : new Client(identity, events, geometry);

    return {
      capabilities: { maxRxQueues: MAX_RINGS, maxTxQueues: MAX_RINGS, maxMtu: MAX_FRAME - FRAME_OVERHEAD },
      settings: { macAddress: values.mac ?? randomMac() },
      softwareOffloads: true,
      link: () => ({
        up: endpoint.connection !== undefined,
        speed: LINK_SPEED,
        fullDuplex: true,
        autonegotiated: true,
      }),
      configure(setup) {
        if (!isServer) checkSize(geometry, setup);
      },
      start: (setup) => endpoint.start(setup),
      stop: () => endpoint.stop(),
      close: () => endpoint.close(),
      rxQueue: (queue) => queueRecipe("memifRx", { queue, ring: endpoint.connection?.rings.rx[queue.id] }),
      txQueue: (queue) => queueRecipe("memifTx", { queue, ring: endpoint.connection?.rings.tx[queue.id] }),
    };
  },
});
