import { recipesFor } from "@burstline/core";
import type * as queues from "./stand-in-queues.ts";

export const standInQueue = recipesFor<typeof queues>(new URL("./stand-in-queues.js", import.meta.url));
