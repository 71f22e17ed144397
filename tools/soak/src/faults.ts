// What is done to testpmd while it forwards.
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { waitFor } from "@burstline/harness";
import { OUTSIDE } from "./outside.ts";
import { type Fault, GUARDED_CARDS, MBUFS, type Subject, writeEngine } from "./subject.ts";

/** Reloads the engine's file with a mistake at its top, and then without. */
async function reloadWith(subject: Subject, mistake: string, complaint: string): Promise<void> {
  const mark = subject.testpmd.output.length;
  writeEngine(subject.engine, `${mistake}\n${readFileSync(subject.engine, "utf8")}`);
  await subject.testpmd.run("reload act=pass");
  await subject.testpmd.prints(complaint, mark);
  writeEngine(subject.engine);
  await subject.act("pass");
}

async function killWorker(subject: Subject, how: string, report: string): Promise<void> {
  const mark = subject.testpmd.output.length;
  await subject.act(how);
  await subject.testpmd.prints(report, mark, 30);
}

/** Forwarding goes on through these. */
export const PASSING: Record<string, Fault> = {
  ...OUTSIDE,

  reload: (subject) => subject.act("pass"),

  async "stage throws"(subject) {
    await subject.act("throw");
    await sleep(50);
    await subject.act("pass");
  },

  "promise rejected": (subject) => reloadWith(subject, 'Promise.reject(new Error("on purpose"));', "on purpose"),
  "stage is async": (subject) => subject.expect("reload act=await", /async/),
  "top level never returns": (subject) => reloadWith(subject, "for (;;);", "engine.ts"),

  async "pool exhausted"(subject) {
    await subject.act("hoard");
    await waitFor("an empty pool", async () => (await subject.mbufsInUse()) > MBUFS - 600);
    await sleep(20);
    await subject.act("pass");
  },

  async "port attached and detached"(subject) {
    const id = await subject.attach("net_null8");
    await subject.testpmd.run(`port start ${id}`, `port stop ${id}`);
    await subject.expect(`port detach ${id}`, /is closed/);
  },

  async "card pulled from under a fail-safe port"(subject, pick) {
    const card = pick(GUARDED_CARDS);
    const present = (count: number) => async (): Promise<boolean> =>
      (await subject.testpmd.run("show failsafe 1")).match(/State: (active|standby)/g)?.length === count;
    await subject.testpmd.run(`pci unplug ${card}`);
    await waitFor("the fail-over", present(1));
    await sleep(pick([0, 30, 100]));
    await subject.testpmd.run(`pci plug ${card}`);
    await waitFor("both cards", present(2));
  },

  "controller rebooted": (subject) => subject.testpmd.run(`pci inject ${GUARDED_CARDS[1]} mc-reboot`),
};

/** These end a round. */
export const FATAL: Record<string, Fault> = {
  "worker exits": (subject) => killWorker(subject, "exit", "lcore 1 exited"),
  "worker hangs": (subject) => killWorker(subject, "hang", "lcore 1 has been stuck"),
  "worker out of heap": (subject) => killWorker(subject, "gorge", "heap"),
};
