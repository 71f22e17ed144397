import type { FlowTextOptions, Port } from "@burstline/ethdev";
import { rssTypesFrom } from "../options/runtime-options.ts";
import type { Context } from "../shell/grammar.ts";

/** testpmd's defaults for a port's actions: rss spreads over all queues, by the types of the command line. */
export const textOptions = ({ options, output }: Context, one: Port): FlowTextOptions => ({
  rxQueues: one.nextConfig.rx.count,
  rssTypes: rssTypesFrom(options),
  warn: (warning) => output.warn(`Warning: ${warning}`),
});
