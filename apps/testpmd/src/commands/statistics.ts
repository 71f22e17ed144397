import type { Command } from "../shell/grammar.ts";

export const statisticsCommands: Command[] = [];
