import { groupBy } from "@burstline/config/internal";
import type { Direction, QueueSetup } from "@burstline/ethdev";
import type { Testpmd } from "../testpmd.ts";
import { hex, lines } from "./format.ts";
import { withoutAddresses } from "./port-info.ts";

type Queue = Omit<QueueSetup, "pool" | "counters">;

export interface ForwardConfig {
  readonly engine: string;
  readonly retry: { readonly times: number; readonly microseconds: number } | undefined;
  readonly burst: number;
  readonly segments: readonly number[];
  readonly generates: boolean;
  readonly lcores: readonly number[];
  readonly streams: readonly { lcore: number; rxPort: number; txPort: number; queue: number; peer: string }[];
  readonly ports: readonly (Record<"id" | "rxOffloads" | "txOffloads", number> & Record<Direction, readonly Queue[]>)[];
  readonly forwardingPorts: number;
}

export function forwardConfig({ runtime, forwarding }: Testpmd): ForwardConfig {
  const { engine, retries, settings, selection, streams } = forwarding;
  return {
    engine: engine.name,
    retry: retries ? settings.retry : undefined,
    burst: settings.burst,
    segments: settings.txSegments,
    generates: engine.builtIn && ["txonly", "flowgen"].includes(engine.name),
    lcores: [...new Set(streams.map(({ lcore }) => lcore))],
    streams: streams.map((each) => ({
      ...each,
      rxPort: each.rxPort.id,
      txPort: each.txPort.id,
      peer: forwarding.peerOf(each.txPort),
    })),
    ports: runtime.ports.map(({ id, setup }) => {
      const { rx = [], tx = [], rxOffloads = 0, txOffloads = 0 } = setup ?? {};
      return { id, rx: rx.map(withoutAddresses), tx: tx.map(withoutAddresses), rxOffloads, txOffloads };
    }),
    forwardingPorts: selection.ports.length,
  };
}

const title = ({ engine, retry }: ForwardConfig): string => `${engine} packet forwarding${retry ? " with retry" : ""}`;
const retryLine = ({ retry }: ForwardConfig): string | undefined =>
  retry && `TX retry num: ${retry.times}, delay between TX retries: ${retry.microseconds}us`;

export function showStreams(config: ForwardConfig): string {
  const { streams, lcores } = config;
  const counts = `ports=${config.forwardingPorts} - cores=${lcores.length} - streams=${streams.length}`;
  const ofLcore = ([id, own]: [number, ForwardConfig["streams"]]): string[] => {
    return [
      `Logical Core ${id} (socket 0) forwards packets on ${own.length} streams:`,
      ...own.map(
        ({ rxPort, txPort, queue, peer }) =>
          `  RX P=${rxPort}/Q=${queue} (socket 0) -> TX P=${txPort}/Q=${queue} (socket 0) peer=${peer}`,
      ),
    ];
  };
  return lines(
    `${title(config)} - ${counts} - NUMA support enabled, MP allocation mode: native`,
    retryLine(config),
    [...groupBy(streams, ({ lcore }) => lcore)].flatMap(ofLcore),
    "",
  );
}

function showPortQueues({ id, rx, tx, rxOffloads, txOffloads }: ForwardConfig["ports"][number]): string {
  const queue = (side: string, descriptors = 0): string[] => [
    `    ${side} queue: 0`,
    `      ${side} desc=${descriptors} - ${side} free threshold=0`,
    `      ${side} threshold registers: pthresh=0 hthresh=0  wthresh=0`,
  ];
  return lines(
    `  port ${id}: RX queue number: ${rx.length} Tx queue number: ${tx.length}`,
    `    Rx offloads=${hex(rxOffloads)} Tx offloads=${hex(txOffloads)}`,
    queue("RX", rx[0]?.descriptors),
    `      RX Offloads=${hex(rx[0]?.offloads ?? rxOffloads)}`,
    queue("TX", tx[0]?.descriptors),
    `      TX offloads=${hex(tx[0]?.offloads ?? txOffloads)} - TX RS bit threshold=0`,
  );
}

export function showQueues(config: ForwardConfig): string {
  const { segments } = config;
  return lines(
    `  ${title(config)} packets/burst=${config.burst}`,
    config.generates &&
      `  packet len=${segments.reduce((all, one) => all + one)} - nb packet segments=${segments.length}`,
    `  nb forwarding cores=${config.lcores.length} - nb forwarding ports=${config.forwardingPorts}`,
    config.ports.map(showPortQueues),
  );
}
