// What the main thread and the reader thread say to each other. A feed is known by the address of its frame buffer.
import type { ErrorCode } from "@burstline/config";

export interface FeedSetup {
  readonly buffer: number;
  /** `WINDOW_SIZE` bytes of the arena, for the parser. */
  readonly window: number;
  readonly fd: number;
  readonly isPipe: boolean;
  readonly infinite: boolean;
  readonly label: string;
}

export type Request =
  { readonly kind: "start"; readonly setup: FeedSetup } | { readonly kind: "stop"; readonly buffer: number };

export type Reply =
  /** Answers a request: the first frames are ready, or the feed no longer touches its memory and its file. */
  | { readonly kind: "done"; readonly buffer: number }
  | { readonly kind: "failed"; readonly buffer: number; readonly code: ErrorCode; readonly message: string };
