import { attribute, parseAttributes, textOf } from "./attributes.ts";
import { NetlinkFlag, netlinkRequest } from "./request.ts";

/** Requests to the kernel's routing service, as rtnetlink(7) describes them. */
export const netlink = {
  /** NLM_F_*, for a request's `flags`. */
  Flag: NetlinkFlag,
  /** Sends one request, and returns the body of each reply. It throws if the kernel refuses. */
  request: netlinkRequest,
  /** Encodes one attribute. A number is a 32-bit word, text ends in a zero, and a list is attributes inside this one. */
  attribute,
  /** The value of each attribute in the bytes, by its type. */
  parseAttributes,
  /** The text in an attribute's value. */
  textOf,
} as const;
