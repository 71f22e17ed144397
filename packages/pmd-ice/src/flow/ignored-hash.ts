import type { LogType } from "@burstline/core";
import type { FlowRss } from "@burstline/ethdev";

/** For the rss action of a rule that steers or marks, which cannot change the hash as well. */
export function noteIgnoredHash(
  { func = "default", types = [], key, level }: FlowRss,
  address: string,
  log: LogType,
): void {
  // testpmd gives every rss action the plain IP types.
  if (!key && !level && /^(default|toeplitz)$/.test(func) && !types.some((type) => /tcp|udp|sctp|only/.test(type)))
    return;
  log.notice(
    `${address}: a queue group goes by the port's hash, so this rule's types, func, key and level have no effect. An rss rule with no queues changes the hash`,
  );
}
