import { LogType } from "@burstline/core";

/** At the debug level it gives the reason for each refusal, which a card keeps to itself. */
export const log = new LogType("model.ef10");
