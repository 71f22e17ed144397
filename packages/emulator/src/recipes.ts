import { recipesFor } from "@burstline/core";
import type * as calls from "./on-card-thread.ts";

export const onCardThread = recipesFor<typeof calls>(new URL("./on-card-thread.js", import.meta.url));
