import { BurstlineError, type EalOptions } from "@burstline/config";
import { serveControl, type Target } from "@burstline/control";
import type { Port } from "@burstline/ethdev";
import { startForwarding } from "../commands/control.ts";
import { silent, terminal } from "../output.ts";
import { describeError } from "../shell/interpreter.ts";
import type { SharedShell } from "../shell/shared-shell.ts";
import type { Testpmd } from "../testpmd.ts";

function steerable({ target, ports, forwarding }: Testpmd, shell: SharedShell): Target {
  return {
    ...target,
    shell,
    events: forwarding.events,
    ending: shell.ended,
    inTurn: (change) => shell.inTurn(change),
    async attach(devargs): Promise<Port[]> {
      const attached = await ports.attach(devargs);
      await ports.start(attached, silent).catch(async (error) => {
        for (const port of attached) await ports.close(port, silent);
        throw error;
      });
      return attached;
    },
    async detach(port) {
      if (forwarding.uses(port)) throw new BurstlineError("EBUSY", `port ${port.id} is forwarding: stop that first`);
      await ports.close(port, silent);
    },
    async startForwarding() {
      if (!forwarding.running) await startForwarding(forwarding, 0, silent);
    },
    stopForwarding: () => forwarding.stop(),
  };
}

/** Returns what ends it. Forwarding matters more than the socket, so a failure is only a warning. */
export async function startService(
  testpmd: Testpmd,
  eal: EalOptions,
  shell: SharedShell,
): Promise<() => Promise<void>> {
  if (!eal.control || testpmd.options["no-control"]) return async () => {};
  try {
    const { instance, close } = await serveControl(steerable(testpmd, shell), { filePrefix: eal.filePrefix });
    if (instance > 0)
      terminal.warn(`testpmd: another process has the same --file-prefix: ctl needs --instance=${instance}`);
    return close;
  } catch (error) {
    terminal.warn(`testpmd: there is no control socket: ${describeError(error)}`);
    return async () => {};
  }
}
