// A load balancer with direct server return: --forward-mode='examples/balancer.ts,backends=[MAC,MAC,...]'.
// It changes only a frame's MAC addresses. Each backend has the service's IP address, and answers clients by itself.
import {
  arena,
  ConsistentHash,
  defineArgs,
  definePipeline,
  defineStage,
  ethernet,
  FlowTable,
  flowHash,
  flowKey,
  list,
  type MacAddress,
  mac,
  macBytes,
  mbuf,
  objectArgs,
  uint,
} from "burstline";

const { i32, u8 } = arena;

export const balance = defineStage({
  name: "balance",
  acceptsOffloads: true,
  args: objectArgs<{ hash: number; flows: number; backends: [MacAddress, id: number][] }>(),
  drops: ["not-ip", "no-backend"],
  counters: ["new-flows", "table-full"],
  create({ args, drops, counters, egress, clock, allocate }) {
    const [hash, flows] = [ConsistentHash.at(args.hash), FlowTable.at(args.flows)];
    const [key, id, ownMac] = [allocate(flowKey.SIZE), allocate(4), allocate(6)];
    const macs = new Map(args.backends.map(([, number]) => [number, allocate(6)]));
    for (const [backend, number] of args.backends) u8.set(macBytes(backend), macs.get(number));
    if (egress) u8.set(macBytes(egress.mac), ownMac);

    return (burst) => {
      const seconds = (clock.now() / 1e6) | 0;
      for (let i = 0; i < burst.count; i++) {
        const m = burst.at(i);
        const isIp = flowKey.write(m, key);
        // A flow stays with its backend for as long as that is there, whatever others have come since.
        if (isIp && macs.size > 0 && !(flows.lookup(key, id, seconds) && macs.has(i32[id >> 2]))) {
          i32[id >> 2] = hash.lookup(flowHash(m));
          (flows.set(key, id, seconds) ? counters["new-flows"] : counters["table-full"]).add(1);
        }
        const backend = macs.get(i32[id >> 2]);
        if (!isIp || backend === undefined) burst.drop(i, isIp ? drops["no-backend"] : drops["not-ip"]);
        else {
          ethernet.copyAddress(ethernet.destination(mbuf.data(m)), backend);
          ethernet.copyAddress(ethernet.source(mbuf.data(m)), ownMac);
        }
      }
    };
  },
});

export default definePipeline({
  name: "balancer",
  args: defineArgs({
    backends: list({ of: mac(), required: true, help: "The servers, behind the partner port" }),
    flows: uint({ min: 1, max: 1 << 24, default: 100_000, help: "How many flows to remember" }),
    timeout: uint({ min: 1, default: 300, help: "Seconds after which an idle flow is forgotten" }),
  }),
  build({ args: { backends: names, flows: capacity, timeout }, own, keep }) {
    // The flow table outlasts a reload, so the id of each backend must too.
    const ids = keep("ids", () => new Map<MacAddress, number>());
    for (const name of names) if (!ids.has(name)) ids.set(name, ids.size);
    const backends = [...ids].filter(([name]) => names.includes(name));
    const shape = { capacity, timeout, keySize: flowKey.SIZE, valueSize: 4 };
    const flows = keep(`flows ${capacity} ${timeout}`, () => FlowTable.create(shape)).address;
    const hash = own(ConsistentHash.create(backends)).address;
    return { balance: { stage: balance, args: { hash, flows, backends }, to: "out" } };
  },
});
