import type { Server, Socket } from "node:net";
import { checkCall } from "./errors.ts";
import { Flag, sys } from "./sys.ts";
import { type UnixAddress, unixSocket } from "./unix-socket.ts";

const AF_UNIX = 1;
const SOCK_STREAM = 1;

/**
 * Serves SOCK_SEQPACKET connections from Node's own event loop, so that it takes no thread. Each "data" event is one
 * message. So is each write, provided that the one before it has gone: Node joins those that wait. Closing the server
 * leaves the socket's file.
 */
export async function serveMessages(address: UnixAddress, onConnection: (socket: Socket) => void): Promise<Server> {
  const { createServer } = await import("node:net");
  const real = unixSocket.listen(address).fd;
  // Node asks a descriptor's type once, and takes only streams. So it is given a stream, with a name that the kernel
  // makes up, and the real socket takes that one's number before the loop first looks at it.
  const server = createServer(onConnection);
  let standIn = -1;
  try {
    standIn = checkCall(sys.socket(AF_UNIX, SOCK_STREAM | Flag.O_CLOEXEC, 0), "open a Unix socket");
    checkCall(sys.bind(standIn, Uint16Array.of(AF_UNIX), 2), "name a Unix socket");
    server.listen({ fd: standIn, exclusive: true });
    checkCall(sys.dup3(real, standIn, Flag.O_CLOEXEC), `listen on ${unixSocket.describe(address)}`);
    return server;
  } catch (error) {
    if (server.listening) server.close();
    else sys.close(standIn);
    throw error;
  } finally {
    sys.close(real);
  }
}
