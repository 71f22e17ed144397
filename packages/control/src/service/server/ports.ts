import type { Port } from "@burstline/ethdev";
import type { Written } from "../protocol.ts";
import { type Handlers, lacks, portOf, portsOf } from "./call.ts";

function describe({
  id,
  name,
  driverName,
  devargs,
  state,
  link,
  settings,
  setup,
  flows,
  owner,
}: Port): Written<"Port"> {
  const { macAddress, mtu, promiscuous } = settings;
  return {
    id,
    name,
    driver: driverName,
    args: devargs.args,
    started: state === "started",
    link,
    macAddress,
    mtu,
    promiscuous,
    rxQueues: setup?.rx.length,
    txQueues: setup?.tx.length,
    isolated: flows.isolated,
    owner,
  };
}

export const portCalls = {
  ListPorts: (_, { target }) => ({ ports: portsOf(target).map(describe) }),
  Attach: ({ devargs }, { target, inTurn }) =>
    inTurn(async () => ({ ports: (await (target.attach?.(devargs) ?? lacks("attach ports"))).map(describe) })),
  Detach: ({ port }, { target, inTurn }) =>
    inTurn(() => target.detach?.(portOf(target, port)) ?? lacks("detach ports")),
} satisfies Partial<Handlers>;
