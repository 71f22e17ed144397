// What a user has in a guest: testpmd on the path, and the manual.
import { codeBlocks, enterPrivateNetwork, Guest, NO_GUEST, TESTPMD, Testpmd } from "@burstline/harness";
import { afterAll, beforeAll, beforeEach } from "vitest";

export const PATIENCE_SECONDS = 180;
export const SLOW = { timeout: 600_000 };

/** The block of docs/virtual-machines.md that has this text. */
export const blockWith = (text) => codeBlocks("docs/virtual-machines.md", "sh").find((block) => block.includes(text));

/** Boots one guest for the tests of a `describe`. */
export function withGuest(options, onBooted) {
  let guest;
  beforeEach(({ skip }) => skip(Boolean(NO_GUEST), String(NO_GUEST)));
  beforeAll(async () => {
    if (NO_GUEST) return;
    enterPrivateNetwork();
    guest = (await Guest.boot(options)).share();
    await guest.run(`ln -sf ${TESTPMD} /usr/bin/testpmd`);
    await onBooted(guest);
  }, SLOW.timeout);
  afterAll(() => guest?.qemu.child.kill("SIGKILL"));
}

/** Runs lines of shell, of which the last starts an interactive testpmd. */
export async function atPrompt(guest, script) {
  const testpmd = new Testpmd([...guest.wrapper, "sh", "-ec", script]);
  testpmd.patience = PATIENCE_SECONDS;
  await testpmd.prints("testpmd> ", 0, PATIENCE_SECONDS);
  return testpmd;
}

/** The commands that the last advice in a program's output gives to root. */
export const advised = (output) => [...output.matchAll(/run as root:\n((?: {2}.*\n)+)/g)].at(-1)[1];
