// docs/control-service.md lists these.

export const SOCKET_NAME = "burstline_control.v1";

export const MAX_CONNECTIONS = 64;
export const GREETING_MS = 5000;
export const MAX_CALLS_PER_CONNECTION = 32;
/** Over all connections. A call that its client has given up counts until its work has ended. */
export const MAX_CALLS = 256;
/** Of those, so that watchers leave room for commands. */
export const MAX_WATCHERS = 64;
export const MAX_REQUEST_BYTES = 256 << 10;
export const MIN_INTERVAL_MS = 100;
export const MAX_INTERVAL_MS = 3_600_000;
export const MAX_UNREAD_EVENTS = 1024;
/** What all streams together may have waiting for their readers. */
export const MAX_UNREAD_BYTES = 64 << 20;
export const MAX_CAPTURE_BUFFER = 256 << 20;
/** How much of a capture's buffer is still sent when the process ends. */
export const CAPTURE_FAREWELL_BYTES = 4 << 20;
export const FLOWS_PER_PAGE = 1000;
/** How long readers get to take their last answers, when the service closes. */
export const FAREWELL_MS = 1000;
