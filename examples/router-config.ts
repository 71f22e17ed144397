// Reads the router's file, whose lines are in the manner of ip(8).
import { forEachLine, type Lpm, type PortAddress, type StaticNeighbour } from "burstline";
import {
  BurstlineError,
  formatIpv4,
  type Ipv4Prefix,
  isMulticastMac,
  parseIpv4,
  parseIpv4Prefix,
  parseMac,
  quote,
  suggest,
  uint,
  within,
} from "burstline/config";

/** Where a route leads. Routes that lead the same way share one. */
interface Hop {
  /** A port's number, or a `Fate`. */
  port: number;
  /** 0 if the destination is on the link. */
  readonly gateway: number;
}

/** What a hop that forwards nothing has in the place of a port. */
export const Fate = { local: -2, unreachable: -3, blackhole: -4 } as const;

interface Router {
  readonly addresses: PortAddress[];
  readonly statics: StaticNeighbour[];
  /** Each hop's port and then its gateway. Objects would take an lcore long to copy, and it does not forward meanwhile. */
  readonly hops: Int32Array;
}

const MAX_HOPS = 65_536;
const MAX_ADDRESSES = 1024;
export const MAX_NEIGHBOURS = 65_536;
const NO_PORT = -1;
/** The router's own addresses come before any route to them. */
const OWN_METRIC = -1;

const USAGE = {
  address: "addr add ADDRESS/LENGTH dev PORT",
  route: "route add [blackhole|unreachable] PREFIX|default [via GATEWAY] [dev PORT] [onlink] [metric N]",
  neighbour: "neigh add ADDRESS lladdr MAC [dev PORT]",
} as const;
type Command = keyof typeof USAGE;
const COMMANDS = Object.keys(USAGE) as Command[];

const metricType = uint({ max: 2 ** 32 - 1 });
const maskOf = (length: number): number => (length === 0 ? 0 : -1 << (32 - length));
const holds = (subnet: Ipv4Prefix, address: number): boolean =>
  ((subnet.address ^ address) & maskOf(subnet.length)) === 0;
const show = ({ address, length }: Ipv4Prefix): string => `${formatIpv4(address & maskOf(length))}/${length}`;

function refuse(problem: string): never {
  throw new BurstlineError("EINVAL", problem);
}

const refuseIpv6 = (): never => refuse("this router has no IPv6: take the line out, or put # before it");
const notIpv6 = (word: string): string => (/^[\da-f]*:[\da-f]*:/.test(word) ? refuseIpv6() : word);

function hostAddress(address: number): number {
  const first = address >>> 24;
  return first === 0 || first === 127 || first >= 224 ? refuse(`no host can be ${formatIpv4(address)}`) : address;
}

function parsePort(word: string | undefined): number {
  if (word === undefined) return NO_PORT;
  return Number(/^(?:port)?(\d{1,4})$/.exec(word)?.[1] ?? refuse(`dev takes a port's number, not ${quote(word)}`));
}

/** The words that follow a command's subject: each of `names` with its value, and `flags`, which have none. */
function readOptions(command: Command, words: string[], names: string[], flags: string[] = []): Map<string, string> {
  const options = new Map<string, string>();
  for (let at = 0; at < words.length; at++) {
    const name = words[at];
    if (!names.includes(name) && !flags.includes(name)) refuse(`unexpected ${quote(name)}; write ${USAGE[command]}`);
    if (options.has(name)) refuse(`${name} is given twice`);
    options.set(name, flags.includes(name) ? "" : (words[++at] ?? refuse(`${name} needs a value: ${USAGE[command]}`)));
  }
  return options;
}

class RouterConfig {
  readonly addresses: PortAddress[] = [];
  readonly hops: Hop[] = [];
  readonly statics: StaticNeighbour[] = [];
  /** What can be settled only when all addresses are known, each with the number of its line. */
  readonly later: [line: number, settle: () => void][] = [];
  private readonly routes: Lpm;
  private readonly hopIndices = new Map<string, number>();
  private readonly metrics: number[] = [];
  private readonly staticNames = new Set<string>();
  private line = 0;

  constructor(routes: Lpm) {
    this.routes = routes;
  }

  read(text: string, line: number): void {
    const words = text.split("#", 1)[0].toLowerCase().match(/\S+/g);
    if (!words) return;
    this.line = line;
    if (words[0] === "ip") words.shift();
    if (words[0] === "-6") refuseIpv6();
    if (words[0] === "-4") words.shift();
    const [word = "", verb, ...rest] = words;
    const command = COMMANDS.find((name) => word !== "" && name.startsWith(word.replace("bor", "bour")));
    if (!command) refuse(`a line starts with addr, route or neigh, not ${quote(word)}${suggest(word, COMMANDS)}`);
    if (!"add".startsWith(verb) || rest.length === 0) refuse(`write ${USAGE[command]}`);
    this[command](rest);
  }

  private address([subject, ...words]: string[]): void {
    const subnet = parseIpv4Prefix(notIpv6(subject));
    const port = parsePort(readOptions("address", words, ["dev"]).get("dev") ?? refuse(`write ${USAGE.address}`));
    const address = hostAddress(subnet.address);
    const broadcast = subnet.length < 31 ? (address | ~maskOf(subnet.length)) >>> 0 : undefined;
    if (subnet.length === 0 || address === broadcast) refuse(`${subject} is not a host's address in a subnet`);
    if (this.addresses.push({ port, ...subnet }) > MAX_ADDRESSES) refuse(`at most ${MAX_ADDRESSES} addresses fit`);
    this.add({ address, length: 32 }, this.hop("local", NO_PORT, 0, OWN_METRIC));
    if (subnet.length < 32) this.add(subnet, this.hop("forward", port, 0, 0));
  }

  private route([first, ...rest]: string[]): void {
    const type = first === "blackhole" || first === "unreachable" ? first : "forward";
    const subject = (type === "forward" ? first : rest.shift()) ?? refuse(`write ${USAGE.route}`);
    const prefix = parseIpv4Prefix(subject === "default" ? "0.0.0.0/0" : notIpv6(subject));
    if (prefix.address & ~maskOf(prefix.length)) refuse(`${subject} has host bits set; did you mean ${show(prefix)}?`);
    const options = readOptions("route", rest, ["via", "dev", "metric"], ["onlink"]);
    const [via, port, metric] = [options.get("via"), parsePort(options.get("dev")), options.get("metric")];
    const leads = via !== undefined || port !== NO_PORT;
    if (type === "forward" && !leads) refuse(`the route to ${subject} needs via GATEWAY or dev PORT`);
    if (type !== "forward" && leads) refuse(`${type} takes neither via nor dev`);
    if (options.has("onlink") && port === NO_PORT) refuse("onlink needs dev PORT");
    const gateway = via === undefined ? 0 : hostAddress(parseIpv4(notIpv6(via)));
    this.add(prefix, this.hop(type, port, gateway, metric ? metricType.parse(metric) : 0, options.has("onlink")));
  }

  private neighbour([subject, ...words]: string[]): void {
    const address = hostAddress(parseIpv4(notIpv6(subject)));
    const options = readOptions("neighbour", words, ["lladdr", "dev", "nud"]);
    const mac = parseMac(options.get("lladdr") ?? refuse(`write ${USAGE.neighbour}`));
    if (isMulticastMac(mac)) refuse(`${mac} is a multicast address`);
    if ((options.get("nud") ?? "permanent") !== "permanent") refuse("a neighbour here is always nud permanent");
    const named = parsePort(options.get("dev"));
    const settle = (): void => {
      const port = this.portTo(address, named, named !== NO_PORT);
      const name = `${subject} on port ${port}`;
      if (this.staticNames.has(name)) refuse(`there is already a neighbour ${name}`);
      this.staticNames.add(name);
      this.statics.push({ port, address, mac });
    };
    if (this.later.push([this.line, settle]) > MAX_NEIGHBOURS + this.hops.length) {
      refuse(`at most ${MAX_NEIGHBOURS} neighbours fit`);
    }
  }

  /** Of two routes to one prefix, the one with the lower metric stays. */
  private add(prefix: Ipv4Prefix, hop: number): void {
    const rival = this.routes.get(prefix);
    if (rival < 0 || this.metrics[hop] < this.metrics[rival]) this.routes.add(prefix, hop);
    else if (rival !== hop && this.metrics[hop] === this.metrics[rival]) {
      refuse(`there is already another route to ${show(prefix)}: take one out, or give it a higher metric`);
    }
  }

  private hop(
    type: "forward" | keyof typeof Fate,
    port: number,
    gateway: number,
    metric: number,
    onlink = false,
  ): number {
    const name = `${type} ${port} ${gateway} ${metric} ${onlink}`;
    const known = this.hopIndices.get(name);
    if (known !== undefined) return known;
    if (this.hops.length === MAX_HOPS) refuse(`at most ${MAX_HOPS} different next hops fit`);
    const hop: Hop = { port: type === "forward" ? port : Fate[type], gateway };
    const settle = (): void => {
      if (type === "forward") hop.port = this.portTo(gateway, port, onlink || gateway === 0);
    };
    this.later.push([this.line, settle]);
    this.metrics.push(metric);
    this.hopIndices.set(name, this.hops.length);
    return this.hops.push(hop) - 1;
  }

  /** The port behind which a neighbour is. Unless it is `onlink`, it must be in one of that port's subnets. */
  private portTo(address: number, named: number, onlink: boolean): number {
    const own = this.addresses.filter(({ port }) => named === NO_PORT || port === named);
    if (own.length === 0) refuse(`port ${named} has no address; write addr add ADDRESS/LENGTH dev ${named}`);
    if (this.addresses.some((each) => each.address === address)) refuse(`${formatIpv4(address)} is this router's own`);
    if (onlink) return named;
    const [nearest] = own.filter((subnet) => holds(subnet, address)).sort((a, b) => b.length - a.length);
    const subnets = (): string => own.slice(0, 8).map(show).join(", ");
    return (
      nearest?.port ?? refuse(`${formatIpv4(address)} is in none of the subnets that addr add gives: ${subnets()}`)
    );
  }
}

/** Puts the file's routes into a table, each with the index of its hop. */
export function readRouterConfig(path: string, routes: Lpm): Router {
  const config = new RouterConfig(routes);
  forEachLine(path, (text, line) => config.read(text, line));
  if (config.addresses.length === 0) refuse(`${path}: the router has no address; write ${USAGE.address}`);
  for (const [line, settle] of config.later) within(`${path}:${line}`, settle);
  const { addresses, statics, hops } = config;
  return { addresses, statics, hops: Int32Array.from(hops.flatMap(({ port, gateway }) => [port, gateway])) };
}
