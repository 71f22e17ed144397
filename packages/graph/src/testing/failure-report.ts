// When a test fails, shows the frames that its rigs last took and gave. They stay plain Buffers, which no assertion
// library can be taught to print, so this asks the test runner to tell of the failure.
import { headerLines, MAX_SHOWN } from "./assert-frames.ts";

const MAX_STEPS = 6;

/** What one call of a rig took, or gave: lists of frames, each under a heading. */
type Step = [heading: string, frames: readonly Uint8Array[]][];

/** Calls `done` when the running test ends. If it has failed, `done` gets a way to add text to its result. */
type OnTestEnd = (done: (show?: (text: string) => void) => void) => void;

interface Vitest {
  onTestFinished(hook: (context: { task: { result?: { errors?: { message: string }[] } } }) => void): void;
}

const steps: Step[] = [];
let onTestEnd: OnTestEnd | undefined;
let isWatching = false;

function describe([heading, frames]: Step[number]): string[] {
  const shown = frames.slice(0, MAX_SHOWN).flatMap((frame, index) => {
    const lines = headerLines(frame).map((line) => `    ${line}`);
    return [`  ${heading} [${index}], ${frame.length} bytes`, ...lines];
  });
  return frames.length > MAX_SHOWN ? [...shown, `  ${heading}: ${frames.length - MAX_SHOWN} more`] : shown;
}

function finish(show?: (text: string) => void): void {
  const last = steps.splice(0);
  isWatching = false;
  if (show && last.length > 0) show(["The last frames in the test rig:", ...last.flat().flatMap(describe)].join("\n"));
}

async function inVitest(): Promise<OnTestEnd> {
  // It is the user's own copy, and no dependency of ours, so a bundler must not look for it.
  const name = "vitest";
  const { onTestFinished }: Vitest = await import(name);
  return (done) =>
    onTestFinished(({ task }) => {
      const error = task.result?.errors?.[0];
      done(error && ((text) => (error.message += `\n\n${text}\n`)));
    });
}

async function inNodeTest(): Promise<OnTestEnd> {
  const { after } = await import("node:test");
  return (done) =>
    after((context) => {
      const test = context as { error?: unknown; diagnostic?(text: string): void };
      done(test.error ? (text) => text.split("\n").map((line) => test.diagnostic?.(line)) : undefined);
    });
}

function inScript(): OnTestEnd {
  process.once("uncaughtExceptionMonitor", () => finish((text) => console.error(`${text}\n`)));
  return () => {};
}

/** To call node:test's `after` would make any script a test, so it must be in use already. */
const usesNodeTest = (): boolean =>
  (process as { moduleLoadList?: string[] }).moduleLoadList?.includes("NativeModule test") === true;

export async function findTestRunner(): Promise<void> {
  if (onTestEnd === undefined && "__vitest_worker__" in globalThis) onTestEnd = await inVitest().catch(inScript);
  onTestEnd ??= usesNodeTest() ? await inNodeTest() : inScript();
}

export function noteStep(step: Step): void {
  if (step.every(([, frames]) => frames.length === 0)) return;
  if (steps.push(step) > MAX_STEPS) steps.shift();
  if (isWatching) return;
  try {
    onTestEnd?.(finish);
    isWatching = true;
    // This may have been a suite's hook, which ends only after all its tests.
    setImmediate(() => (isWatching = false)).unref();
  } catch {
    // No test is running.
    steps.length = 0;
  }
}
