// @burstline/control/client, which loads nothing of the data plane.
export { type ControlClient, connectControl } from "./service/client/client.ts";
export { type ControlAddress, type ControlSocket, controlSockets } from "./service/client/sockets.ts";
