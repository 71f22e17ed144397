import { LogType } from "@burstline/core";

export const log: LogType = new LogType("pmd.net.virtio.driver");
