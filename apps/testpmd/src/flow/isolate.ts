import type { Port } from "@burstline/ethdev";
import type { Output } from "../output.ts";
import { complaining } from "./complaint.ts";

export async function isolate(port: Port, isolated: boolean, output: Output): Promise<void> {
  await complaining(() => port.flows.isolate(isolated));
  const state = isolated ? "now restricted" : "not restricted anymore";
  output.print(`Ingress traffic on port ${port.id} is ${state} to the defined flow rules`);
}
