// An IPv4 router: --forward-mode=examples/router.ts,config=FILE. docs/routing.md describes the file.
import {
  answerArp,
  answerEcho,
  arena,
  checkIpv4,
  decrementTtl,
  defineArgs,
  definePipeline,
  defineStage,
  icmpError,
  Lpm,
  MAX_BURST,
  NeighbourTable,
  NextHop,
  objectArgs,
  resolveArp,
  text,
} from "burstline";
import { type Hop, readRouterConfig } from "./router-config.ts";

const { i32 } = arena;

export const route = defineStage({
  name: "route",
  acceptsOffloads: true,
  args: objectArgs<{ routes: number; hops: Hop[] }>(),
  outputs: ["forward", "local", "unreachable", "none"],
  drops: ["blackhole"],
  create({ args: { routes, hops }, outputs, drops, allocate }) {
    const [table, nextHop, found] = [Lpm.at(routes), new NextHop(), allocate(4 * MAX_BURST)];
    return (burst) => {
      table.lookupBurst(burst, found);
      for (let i = 0; i < burst.count; i++) {
        const index = i32[(found >> 2) + i];
        const hop = index < 0 ? undefined : hops[index];
        if (hop !== undefined && hop.port >= 0) nextHop.set(burst.at(i), hop.port, hop.gateway);
        else if (hop?.type === "blackhole") burst.drop(i, drops.blackhole);
        else burst.send(i, outputs[hop?.type ?? "none"]);
      }
    };
  },
});

export default definePipeline({
  name: "router",
  args: defineArgs({ config: text({ required: true, help: "A file of addresses, routes and neighbours" }) }),
  build({ args, own, keep, watch }) {
    const routes = own(Lpm.create());
    const { addresses, hops, statics } = readRouterConfig(watch(args.config), routes);
    const neighbours = keep("neighbours", NeighbourTable.create);
    const to = { forward: "ttl", local: "echo", unreachable: "noHost", none: "noNet" };
    return {
      check: checkIpv4({ to: "route", arp: "arp" }),
      route: { stage: route, args: { routes: routes.address, hops }, to },
      ttl: decrementTtl({ to: "send", expired: "expired" }),
      send: resolveArp({ addresses, neighbours, statics, failed: "noHost", tooBig: "tooBig" }),
      arp: answerArp({ addresses, neighbours }),
      echo: answerEcho({ other: "noPort" }),
      expired: icmpError({ addresses, error: "time-exceeded" }),
      tooBig: icmpError({ addresses, error: "fragmentation-needed" }),
      noNet: icmpError({ addresses, error: "net-unreachable" }),
      noHost: icmpError({ addresses, error: "host-unreachable" }),
      noPort: icmpError({ addresses, error: "port-unreachable" }),
    };
  },
});
