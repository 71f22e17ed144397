import { FINI_RXQ, FINI_TXQ, INIT_RXQ, INIT_TXQ } from "@burstline/ef10-registers";
import { type Command, command } from "./command.ts";

export const QUEUE_COMMANDS: readonly Command[] = [
  command(INIT_RXQ, ({ datapath }, request) => datapath.addRxQueue(request)),
  command(INIT_TXQ, ({ datapath }, request) => datapath.addTxQueue(request)),
  command(FINI_RXQ, ({ datapath }, request) => datapath.flushRxQueue(request.get(FINI_RXQ.request.INSTANCE))),
  command(FINI_TXQ, ({ datapath }, request) => datapath.flushTxQueue(request.get(FINI_TXQ.request.INSTANCE))),
];
