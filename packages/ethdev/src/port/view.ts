import type { DesiredState } from "./desired-state.ts";
import type { PortView } from "./device.ts";
import type { Port } from "./port.ts";
import type { Serializer } from "./serializer.ts";

/** All that a device may see of its port. It can change nothing through it. */
export function viewOf(port: Port, desired: DesiredState, operations: Serializer): PortView {
  return {
    get settings() {
      return desired.settings;
    },
    get chosen() {
      return Object.fromEntries(desired.chosen.map((name) => [name, desired.settings[name]]));
    },
    get setup() {
      return desired.setup;
    },
    get started() {
      return port.state === "started";
    },
    get bonded() {
      return port.visible && port.owner !== undefined;
    },
    get isolated() {
      return port.flows.isolated;
    },
    isQueueStopped: (direction, id) => desired.isQueueStopped(direction, id),
    inTurn: (work) => operations.run(work),
  };
}
