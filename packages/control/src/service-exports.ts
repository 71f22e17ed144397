export { type ControlService, serveControl } from "./service/serve.ts";
export type { ShellOutput } from "./target.ts";
