import { type ArgsOf, BurstlineError, bool, defineArgs, oneOf, text, uint } from "@burstline/config";
import { recipesFor } from "@burstline/core";
import { type DeviceTotals, defineDriver } from "@burstline/ethdev";
import { type LinkState, links, sys } from "@burstline/linux/kit";
import { HostInterface, requireEthernet } from "../host/host-interface.ts";
import { log } from "../host/log.ts";
import { Memberships } from "../host/memberships.ts";
import type * as queues from "./af-xdp-queues.ts";
import { Attachment, type AttachOptions } from "./attachment.ts";
import { Coverage } from "./coverage.ts";
import { MAX_MTU } from "./layout.ts";
import { requireBpf } from "./program.ts";
import { KERNEL_COUNTERS, type KernelCounters, XdpSocket } from "./socket.ts";

const MAX_QUEUES = 64;
/** The kernel goes round all the buffers that it has been lent. With more than the default, they leave the cache. */
const DESCRIPTORS = { min: 64, max: 32768, align: 1, default: 512 };
const ATTACH_MODES = { drv: "native", skb: "generic" } as const;

const queueRecipe = recipesFor<typeof queues>(new URL("./af-xdp-queues.js", import.meta.url));

const args = defineArgs({
  iface: text({ required: true, help: "The interface" }),
  start_queue: uint({ max: 65535, default: 0, help: "The interface's queue that is the port's queue 0" }),
  queue_count: uint({ min: 1, max: MAX_QUEUES, default: 1, help: "How many queues the port may have each way" }),
  shared_umem: bool({ default: false, help: "Lock the mempool once for all ports that say so, and use one copy mode" }),
  force_copy: bool({ default: false, help: "Do not try zero-copy" }),
  busy_budget: uint({
    max: 65535,
    default: 0,
    help: "Busy-poll the interface's driver for this many frames at a time",
  }),
  mode: oneOf({ values: ["drv", "skb", "hw"], help: "Insist on native (drv) or generic (skb) XDP. hw is refused" }),
  xdp_prog: text({ help: "Refused: the port loads its own program" }),
  use_cni: bool({ default: false, help: "Refused: the port loads its own program" }),
  use_pinned_map: bool({ default: false, help: "Refused: the port loads its own program" }),
  dp_path: text({ help: "Refused: the port loads its own program" }),
});

function optionsFrom(values: ArgsOf<typeof args>): AttachOptions {
  const { mode } = values;
  const foreign = (["xdp_prog", "use_cni", "use_pinned_map", "dp_path"] as const).find((key) => values[key]);
  if (foreign) {
    throw new BurstlineError(
      "ENOTSUP",
      `${foreign}: the port works only with its own XDP program and map; leave it out`,
    );
  }
  if (mode === "hw") {
    throw new BurstlineError("ENOTSUP", "mode: a program that runs on the card cannot reach a socket; use drv or skb");
  }
  return {
    startQueue: values.start_queue,
    mode: mode && ATTACH_MODES[mode],
    forceCopy: values.force_copy,
    sharedUmem: values.shared_umem,
    busyBudget: values.busy_budget,
  };
}

/** The interface may have fewer in use than it could have, which shows only at the start. */
function requireQueues({ name, rxQueues }: LinkState, first: number, count: number): void {
  if (first + count <= rxQueues) return;
  const problem = `${name} has no queue ${first + count - 1}: its last is ${rxQueues - 1}`;
  throw new BurstlineError("EINVAL", `${problem}. Lower start_queue or queue_count`);
}

function totalsFrom(counters: KernelCounters): DeviceTotals {
  const stats = {
    rxMissed: counters.rx_dropped + counters.rx_ring_full,
    rxErrors: counters.rx_invalid_descs,
    txErrors: counters.tx_invalid_descs,
  };
  return { stats, xstats: Object.fromEntries(KERNEL_COUNTERS.map((name) => [`xdp_${name}`, counters[name]])) };
}

/** A port on some queues of an Ethernet interface, through AF_XDP sockets. The host's stack keeps the other queues. */
export const afXdpDriver = defineDriver({
  name: "net_af_xdp",
  aliases: ["eth_af_xdp"],
  args,
  probe({ name, events, args: values }) {
    const { iface, start_queue, queue_count } = values;
    const options = optionsFrom(values);
    requireEthernet(iface);
    requireQueues(links.get(iface), start_queue, queue_count);
    // A missing privilege should show now, and not at the start.
    sys.close(new XdpSocket().fd);
    requireBpf();
    let attachment: Attachment | undefined;
    let earlier = Object.fromEntries(KERNEL_COUNTERS.map((counter) => [counter, 0])) as KernelCounters;

    function removed(): void {
      attachment?.setLink(false);
      events.removed();
    }

    function onChange(now: LinkState, before: LinkState): void {
      attachment?.setLink(now.up && now.carrier);
      const objection = now.mtu !== before.mtu && attachment?.objectionTo(now.mtu);
      if (objection) log.warning(`${name}: long frames will be lost: ${objection}`);
    }

    const host = new HostInterface(iface, { ...events, removed }, { onChange });
    const memberships = new Memberships(host.state.index);
    const coverage = new Coverage(host.state.index, start_queue, queue_count);
    const socketOf = (id: number) => (attachment as Attachment).socketOf(id);

    return {
      capabilities: {
        ...host.capabilities,
        maxMtu: Math.min(host.state.maxMtu, MAX_MTU),
        maxRxQueues: queue_count,
        maxTxQueues: queue_count,
        descriptors: DESCRIPTORS,
      },
      settings: host.settings,
      apply: {
        ...host.apply,
        ...memberships.apply,
        mtu(mtu) {
          const objection = attachment?.objectionTo(mtu);
          if (objection) throw new BurstlineError("EINVAL", objection);
          host.change({ mtu });
        },
      },
      softwareOffloads: true,
      link: () => host.link(),
      async start(setup) {
        host.bringUp();
        // First, since it may meet a shortage, and nothing would close the sockets then.
        coverage.report(name, host.state, setup.rx.length);
        attachment = await Attachment.open(host.state, setup, options);
        attachment.setLink(host.link().up);
        log.notice(`${name}: ${host.state.name} runs with ${attachment.describe()}`);
      },
      async stop() {
        const closing = attachment;
        earlier = closing?.addCounters(earlier) ?? earlier;
        attachment = undefined;
        await closing?.close();
      },
      close() {
        coverage.close();
        memberships.close();
        host.close();
      },
      rxQueue: (queue) => queueRecipe("xdpRx", { queue, socket: socketOf(queue.id) }),
      txQueue: (queue) => queueRecipe("xdpTx", { queue, socket: socketOf(queue.id), mtu: host.state.mtu }),
      burstMode: (_, id) => attachment?.describe(id) ?? "not attached",
      totals: () => totalsFrom(attachment?.addCounters(earlier) ?? earlier),
    };
  },
});
