// What the world around testpmd does to it. Forwarding goes on through all of these.
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { open, writeFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { waitFor } from "@burstline/harness";
import type { Fault, Subject } from "./subject.ts";

/** Longer than an lcore may take to answer. */
const LONG_FREEZE_MS = 11_000;

function fifo(subject: Subject): string {
  const path = `${subject.folder}/fifo`;
  rmSync(path, { force: true });
  execFileSync("mkfifo", [path]);
  return path;
}

/** Asks by way of the control socket, so the main thread must be answering too. */
async function keepsForwarding(subject: Subject, during: string): Promise<void> {
  const before = await subject.received();
  await waitFor(`traffic while ${during}`, async () => (await subject.received()) > before);
}

export const OUTSIDE: Record<string, Fault> = {
  async signalled(subject, pick) {
    subject.testpmd.child.kill(pick(["SIGUSR1", "SIGPIPE", "SIGWINCH", "SIGCONT"] as const));
    await sleep(50);
    if (subject.testpmd.output.includes("Debugger listening")) throw new Error("a signal opened the debugger");
  },

  async frozen({ testpmd }, pick) {
    const answered = testpmd.run("reload act=pass");
    await sleep(pick([0, 5, 20, 50]));
    testpmd.child.kill("SIGSTOP");
    await sleep(pick([...Array(15).fill(200), LONG_FREEZE_MS]));
    testpmd.child.kill("SIGCONT");
    if (!(await answered).includes("Reloaded")) throw new Error("a reload did not outlast SIGSTOP");
  },

  async "output unread"(subject) {
    const { stdout } = subject.testpmd.child;
    await subject.act("pass");
    stdout.pause();
    await subject.ask("reload act=chatter");
    await sleep(300);
    await keepsForwarding(subject, "nobody reads the output");
    await subject.ask("reload act=pass");
    stdout.resume();
    await subject.act("pass");
  },

  async "commands from a FIFO that pauses"(subject) {
    const path = fifo(subject);
    const loaded = subject.expect(`load ${path}`, /NIC statistics for port 0/);
    await sleep(200);
    await writeFile(path, "show port stats 0\n");
    await loaded;
  },

  async "capture to a FIFO that pauses"(subject) {
    const path = fifo(subject);
    const reader = open(path);
    await subject.testpmd.run(`capture 0 ${path}`);
    await keepsForwarding(subject, "nobody reads the capture");
    const read = (await reader).readFile();
    await subject.testpmd.run("capture stop 0");
    if ((await read).length === 0) throw new Error("the capture is empty");
    await (await reader).close();
  },

  async "compiler killed"(subject) {
    const tasks = `/proc/${subject.testpmd.child.pid}/task`;
    const children = readdirSync(tasks).flatMap((task) => readFileSync(`${tasks}/${task}/children`, "utf8").split(" "));
    for (const child of children.filter(Boolean)) process.kill(Number(child), "SIGKILL");
    await subject.act("pass");
  },

  async "descriptors short"(subject, pick) {
    const limit = (...words: string[]): string =>
      execFileSync("prlimit", [`--pid=${subject.testpmd.child.pid}`, ...words], { encoding: "utf8" }).trim();
    const usual = limit("--nofile", "--output=SOFT", "--noheadings");
    const device = `net_pcap8,tx_pcap=${subject.folder}/out.pcap`;
    limit(`--nofile=${pick([3, 10])}:`);
    await subject.expect(`port attach ${device}`, /ulimit -n/);
    await subject.testpmd.run("reload act=pass");
    limit(`--nofile=${usual}:`);
    await subject.act("pass");
    await subject.expect(`port detach ${await subject.attach(device)}`, /is closed/);
  },
};
