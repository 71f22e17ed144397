import { recipesFor } from "@burstline/core";
import type * as queues from "./paused-queues.ts";

export const pausedQueue = recipesFor<typeof queues>(new URL("./paused-queues.js", import.meta.url));
