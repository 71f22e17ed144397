import { type Frame, MAX_FRAME, Skip } from "../format/frame.ts";
import { log } from "../log.ts";

type Reason = Exclude<Skip, Skip.None | Skip.Count>;

export const SKIP_XSTATS: Readonly<Record<Reason, string>> = {
  [Skip.LinkType]: "rx_skipped_link_type",
  [Skip.Protocol]: "rx_skipped_protocol",
  [Skip.Loopback]: "rx_skipped_loopback",
  [Skip.TooShort]: "rx_skipped_too_short",
  [Skip.TooLong]: "rx_skipped_too_long",
  [Skip.Malformed]: "rx_skipped_malformed",
  [Skip.PoolTooSmall]: "rx_skipped_pool_too_small",
};

export function describeSkip({ skip, linkType, length }: Frame): string {
  switch (skip) {
    case Skip.LinkType:
      return `its link type, ${linkType}, is not one that can be turned into Ethernet`;
    case Skip.Protocol:
      return `it has link type ${linkType}, and carries neither IP nor anything else that Ethernet can`;
    case Skip.Loopback:
      return "it is from a loopback interface, and of a file with an Ethernet interface only what was on a wire is read";
    case Skip.TooShort:
      return `its ${length} bytes are too few for its link-layer header`;
    case Skip.TooLong:
      return `it has ${length} bytes, and the limit is ${MAX_FRAME}`;
    default:
      return "its block is too short for it, or names an interface that the file does not describe";
  }
}

export function explainSkip(label: string, reason: Skip, frame: string, why: string): void {
  log.warning(`${label}: skipped ${frame}: ${why}. ${SKIP_XSTATS[reason as Reason]} counts all such frames`);
}
