// An rss action with no queues changes how one kind of packet is hashed.
import { FlowError, type FlowRss } from "@burstline/ethdev";
import { FIRST_TYPE, TypeStep } from "../queues/packet-types.ts";
import { type HashInput, type HashTypes, hashInput } from "../steering/hash-inputs.ts";
import type { HashRule, Rss } from "../steering/rss.ts";
import type { Match } from "./match.ts";
import { type Placement, takeAll } from "./placement.ts";
import type { TunnelPorts } from "./tunnel-ports.ts";

function inputsOf(match: Match, types: HashTypes, symmetric: boolean): Map<number, HashInput> {
  const inputs = new Map<number, HashInput>();
  const innerStep =
    (match.tunnel === "ip" ? TypeStep.inIp : TypeStep.bridged + 1) + (match.inner === "ipv6" ? TypeStep.inIp : 0);
  for (const type of match.packetTypes.filter(
    (each) => each >= FIRST_TYPE.ipv4 && each < FIRST_TYPE.ipv6 + TypeStep.end,
  )) {
    const outer = type >= FIRST_TYPE.ipv6 ? "ipv6" : "ipv4";
    const step = type - FIRST_TYPE[outer] - (match.inner ? innerStep : 0);
    const input = hashInput(types, { ip: match.inner ?? outer, step, inner: match.inner !== undefined }, symmetric);
    if (input) inputs.set(type, input);
  }
  return inputs;
}

function checkPattern({ headers, fields, commsHeader, tunnel, inner }: Match): void {
  fields[0]?.header.refuse("a rule on hashing is for a kind of packet, and compares no fields");
  headers.find(({ type }) => type === "vlan")?.refuse("the card hashes packets with and without tags alike");
  commsHeader?.refuse("the card hashes inside it only with Intel's COMMS package, which this driver does not program");
  if (tunnel && !inner)
    headers[headers.length - 1].refuse("a rule on hashing a tunnel has to name the IP header in it");
}

export class HashEngine {
  private readonly rss: Rss;
  private readonly tunnelPorts: TunnelPorts;
  private rules: (HashRule & { readonly breadth: number })[] = [];

  constructor(rss: Rss, tunnelPorts: TunnelPorts) {
    this.rss = rss;
    this.tunnelPorts = tunnelPorts;
  }

  place(match: Match, action: FlowRss): Placement {
    const { types = [], func, key, level } = action;
    const refuse = (reason: string): never => {
      throw FlowError.ofAction("ENOTSUP", [action], 0, reason);
    };
    const [symmetric, xor] = [func === "symmetric_toeplitz", func === "simple_xor"];
    checkPattern(match);
    const lacking = types.find((type) => !/^(ipv[46](?!-chksum)|l[34]-(src|dst))/.test(type));
    if (lacking) refuse(`this driver cannot hash ${lacking}`);
    if (key) refuse("the card has one key for the whole port, which is set with the port's RSS");
    if (level) refuse("the card takes no level: name the tunnel in the pattern to hash what is in it");
    if (xor && match.outer) refuse("simple_xor is for the whole port, so its pattern must be empty");
    if (symmetric && types.some((type) => type.endsWith("-only"))) refuse("a symmetric hash needs both directions");
    const inputs = (portTypes: HashTypes) => inputsOf(match, types.length > 0 ? types : portTypes, symmetric);
    if (inputs(this.rss.portTypes).size === 0) refuse("none of its types is for the packets of the pattern");

    const rule = { inputs, xor, breadth: match.transport ? 0 : Math.ceil(match.packetTypes.length / TypeStep.inIp) };
    const steps = this.tunnelPorts.stepsFor(match);
    steps.push(async () => {
      await this.set([...this.rules, rule]);
      return () => this.set(this.rules.filter((each) => each !== rule));
    });
    return { engine: "hash", install: () => takeAll(...steps) };
  }

  /** The rule for the fewest kinds of packet wins, and among equals the newest. */
  private async set(rules: HashEngine["rules"]): Promise<void> {
    await this.rss.setRules(rules.toSorted((one, other) => other.breadth - one.breadth));
    this.rules = rules;
  }
}
