import { recipesFor } from "@burstline/core";
import type * as queues from "./queues.ts";

export const queueRecipe = recipesFor<typeof queues>(new URL("./queues.js", import.meta.url));
