import { expect, test } from "vitest";
import { Testpmd } from "./testpmd.ts";

const EVENT = "\nPort 1: link state change event\n";
const DIALOGUE = "show\n80\n52\nUnknown\ntestpmd> ";

test("an event is no part of an answer, wherever in the dialogue it comes", async () => {
  // For each line that it reads, it prints the dialogue with the event one letter further on.
  const script = `
    const [dialogue, event] = process.argv.slice(1);
    let at = 0;
    process.stdin.on("data", () => process.stdout.write(dialogue.slice(0, at) + event + dialogue.slice(at++)));`;
  const shell = new Testpmd([process.execPath, "-e", script, DIALOGUE, EVENT]);
  for (let at = 0; at < DIALOGUE.length; at++) {
    const mark = shell.output.length;
    expect(await shell.run("show"), `at ${at}`).toBe("80\n52\nUnknown\n");
    expect(shell.output.slice(mark)).toContain(EVENT);
  }
});
