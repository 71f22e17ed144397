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
  FragmentTable,
  icmpError,
  Lpm,
  MAX_BURST,
  NeighbourTable,
  NextHop,
  objectArgs,
  reassemble,
  resolveArp,
  text,
} from "burstline";
import { Fate, MAX_NEIGHBOURS, readRouterConfig } from "./router-config.ts";

const { i32 } = arena;

export const route = defineStage({
  name: "route",
  acceptsOffloads: true,
  args: objectArgs<{ routes: number; hops: Int32Array }>(),
  outputs: ["forward", "local", "unreachable", "none"],
  drops: ["blackhole"],
  create({ args: { routes, hops }, outputs, drops, allocate }) {
    const [table, nextHop, found] = [Lpm.at(routes), new NextHop(), allocate(4 * MAX_BURST)];
    return (burst) => {
      table.lookupBurst(burst, found);
      for (let i = 0; i < burst.count; i++) {
        const hop = 2 * i32[(found >> 2) + i];
        if (hop < 0) burst.send(i, outputs.none);
        else if (hops[hop] >= 0) nextHop.set(burst.at(i), hops[hop], hops[hop + 1]);
        else if (hops[hop] === Fate.blackhole) burst.drop(i, drops.blackhole);
        else burst.send(i, hops[hop] === Fate.local ? outputs.local : outputs.unreachable);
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
    const neighbours = keep("neighbours", () => NeighbourTable.create({ capacity: MAX_NEIGHBOURS }));
    const fragments = keep("fragments", FragmentTable.create);
    const to = { forward: "ttl", local: "join", unreachable: "noHost", none: "noNet" };
    return {
      check: checkIpv4({ addresses, to: "route", arp: "arp" }),
      route: { stage: route, args: { routes: routes.address, hops }, to },
      ttl: decrementTtl({ to: "send", expired: "expired" }),
      send: resolveArp({ addresses, neighbours, statics, failed: "noHost", tooBig: "tooBig" }),
      arp: answerArp({ addresses, neighbours }),
      join: reassemble({ fragments, to: "echo", expired: "tooLate" }),
      echo: answerEcho({ other: "noPort" }),
      expired: icmpError({ addresses, error: "time-exceeded" }),
      tooLate: icmpError({ addresses, error: "reassembly-time-exceeded" }),
      tooBig: icmpError({ addresses, error: "fragmentation-needed" }),
      noNet: icmpError({ addresses, error: "net-unreachable" }),
      noHost: icmpError({ addresses, error: "host-unreachable" }),
      noPort: icmpError({ addresses, error: "port-unreachable" }),
    };
  },
});
