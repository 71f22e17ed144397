// What is done to testpmd while it forwards.
import { setTimeout as sleep } from "node:timers/promises";
import { waitFor } from "@burstline/harness";
import { GUARDED_CARDS, MBUFS, type Subject } from "./subject.ts";

export type Pick = <T>(choices: readonly T[]) => T;
export type Fault = (subject: Subject, pick: Pick) => Promise<unknown>;

const act = (subject: Subject, what: string): Promise<unknown> => subject.expect(`reload act=${what}`, /Reloaded/);

async function killWorker(subject: Subject, how: string, report: string): Promise<void> {
  const mark = subject.testpmd.output.length;
  await act(subject, how);
  await subject.testpmd.prints(report, mark, 30);
}

/** Forwarding goes on through these. */
export const PASSING: Record<string, Fault> = {
  reload: (subject) => act(subject, "pass"),

  async "stage throws"(subject) {
    await act(subject, "throw");
    await sleep(50);
    await act(subject, "pass");
  },

  async "pool exhausted"(subject) {
    await act(subject, "hoard");
    await waitFor("an empty pool", async () => (await subject.mbufsInUse()) > MBUFS - 600);
    await sleep(20);
    await act(subject, "pass");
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
};
