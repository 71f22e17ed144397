import { DEBUG } from "../arena/memory.ts";
import { guardUse } from "../kernels/debug-pools.ts";
import * as fields from "../layouts/mbuf-fields.ts";
import { color, setColor } from "./color.ts";
import * as editing from "./editing.ts";
import { free, isShared, retain } from "./ownership.ts";
import { schedLeaf, setSchedLeaf } from "./sched.ts";

const operations = { ...fields, ...editing, color, setColor, schedLeaf, setSchedLeaf, isShared, retain };

/** Everything that can be done with an `Mbuf`. */
export const mbuf = { ...(DEBUG ? guardUse(operations) : operations), free } as const;
