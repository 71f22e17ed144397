import { DEBUG } from "../arena/memory.ts";
import { guardUse } from "../mempool/debug.ts";
import * as editing from "./editing.ts";
import * as fields from "./fields.ts";
import { free, isShared, retain } from "./ownership.ts";

const operations = { ...fields, ...editing, isShared, retain };

/** Everything that can be done with an `Mbuf`. */
export const mbuf = { ...(DEBUG ? guardUse(operations) : operations), free } as const;
