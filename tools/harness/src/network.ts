// Private networks for tests. Nothing here can reach the machine's own interfaces.
import { execFileSync, spawnSync } from "node:child_process";
import { readlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { setTimeout as sleep } from "node:timers/promises";
import type Koffi from "koffi";
import { isInstalled, Program, waitFor } from "./program.ts";

const CLONE_NEWNET = 0x4000_0000;

/** Why no network can be made here, if none can. */
export const NO_NETWORK: string | false =
  (process.platform !== "linux" && "it needs Linux") ||
  (spawnSync("unshare", ["--net", "true"]).status !== 0 && "it needs root, to make a network namespace") ||
  (!isInstalled("ip") && "it needs iproute2");

let library: ReturnType<typeof Koffi.load> | undefined;
let entered = false;

export function cFunction(prototype: string): (...args: unknown[]) => number {
  library ??= (createRequire(import.meta.url)("koffi") as typeof Koffi).load(null);
  return library.func(prototype);
}

/** Moves this thread, and the threads and processes that it starts from now on, into a new and empty network. */
export function enterPrivateNetwork(): void {
  if (cFunction("int unshare(int)")(CLONE_NEWNET) !== 0) throw new Error("cannot make a network namespace");
  entered = true;
  // IPv6 would send frames of its own on every new interface.
  sh("ip link set dev lo up; echo 1 >/proc/sys/net/ipv6/conf/default/disable_ipv6 || true");
}

/** Runs a shell command in the private network, and returns its output. */
export function sh(command: string): string {
  if (!entered) throw new Error("call enterPrivateNetwork first");
  return execFileSync("sh", ["-c", command], { encoding: "utf8", stdio: "pipe" });
}

/** Makes the pair NAME0, for the port, and NAME1, for the test. */
export function veth(name: string, options = ""): void {
  sh(`ip link add name ${name}0 ${options} type veth peer name ${name}1 ${options}`);
  sh(`ip link set dev ${name}1 up && ip link set dev ${name}0 up`);
}

/** What `ip -details -statistics link show` says of an interface. */
export function describeLink(name: string): Record<string, unknown> {
  return JSON.parse(sh(`ip -json -details -statistics link show dev ${name}`))[0];
}

/** A host with a network of its own, which lasts until `killAll`. */
export class Host {
  /** Runs a command there. */
  readonly wrapper: readonly string[];
  private readonly pid: number;

  private constructor(pid: number) {
    this.pid = pid;
    this.wrapper = ["nsenter", `--net=/proc/${pid}/ns/net`];
  }

  static async create(): Promise<Host> {
    const pid = new Program(["unshare", "--net", "sleep", "600"]).child.pid as number;
    await waitFor(
      "the host's namespace",
      () => readlinkSync(`/proc/${pid}/ns/net`) !== readlinkSync("/proc/thread-self/ns/net"),
    );
    return new Host(pid);
  }

  /** A host behind a new pair, whose NAME0 stays here. */
  static async behind(name: string, address: string, options = ""): Promise<Host> {
    veth(name, options);
    return (await Host.create()).adopt(`${name}1`, address);
  }

  /** Takes an interface from this network, and gives it an address such as 198.18.0.1/24. */
  async adopt(name: string, address: string): Promise<Host> {
    sh(`ip link set dev ${name} netns ${this.pid}`);
    await this.run(
      `ip addr add ${address} dev ${name} ${address.includes(":") ? "nodad" : ""} && ip link set dev ${name} up`,
    );
    await sleep(10);
    return this;
  }

  start(command: string): Program {
    return new Program([...this.wrapper, "sh", "-c", command]);
  }

  /** Returns the output, whatever the exit status. */
  async run(command: string): Promise<string> {
    const program = this.start(command);
    await program.exited;
    return program.output;
  }
}
