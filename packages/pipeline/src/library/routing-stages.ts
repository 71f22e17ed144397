export { answerArpStage } from "./routing/arp/answer.ts";
export { resolveArpStage } from "./routing/arp/resolve.ts";
export { checkIpv4Stage } from "./routing/check-ipv4.ts";
export { answerEchoStage } from "./routing/echo.ts";
export { icmpErrorStage } from "./routing/icmp-error.ts";
export { decrementTtlStage } from "./routing/ttl.ts";
