import { type Port, RxOffload, type RxSegment, type SplitHeader } from "@burstline/ethdev";
import type { Runtime } from "@burstline/runtime";
import { lines } from "../display/format.ts";
import { rxHeaders, rxLengths, rxOffsets } from "../options/queue-values.ts";
import type { Output } from "../output.ts";
import { type Command, section, value } from "../shell/grammar.ts";
import type { Testpmd } from "../testpmd.ts";

const command = section("config");
const display = section("display");

/** As in DPDK, one split serves every port. */
interface Split {
  readonly cuts: readonly Pick<RxSegment, "header" | "length">[];
  readonly offsets: readonly number[];
}

const splits = new WeakMap<Runtime, Split>();
const splitOf = ({ runtime }: Testpmd): Split => splits.get(runtime) ?? { cuts: [], offsets: [] };

const byLength = (lengths: readonly number[]) => ({ cuts: lengths.map((length) => ({ length })) });
const byHeader = (headers: readonly SplitHeader[]) => ({ cuts: [...headers.map((header) => ({ header })), {}] });

/** Each segment has the pool of its place in `--mbuf-size`, or the last. */
function changeSplit(testpmd: Testpmd, changes: Partial<Split>): void {
  const { runtime } = testpmd;
  const { pools } = runtime;
  const split = { ...splitOf(testpmd), ...changes };
  const segments = split.cuts.map((cut, index) => ({
    ...cut,
    pool: pools[Math.min(index, pools.length - 1)],
    offset: split.offsets[index],
  }));
  splits.set(runtime, split);
  runtime.editQueues({ rx: { segments } });
}

export function splitAsOptionsSay(testpmd: Testpmd): void {
  const { rxpkts, rxhdrs, rxoffs } = testpmd.options;
  if (!(rxpkts || rxhdrs || rxoffs)) return;
  changeSplit(testpmd, { ...(rxhdrs && byHeader(rxhdrs)), ...(rxpkts && byLength(rxpkts)), offsets: rxoffs ?? [] });
}

const wantsSplit = ({ setup }: Port): boolean =>
  setup?.rx.some(({ offloads }) => offloads & RxOffload.BUFFER_SPLIT) === true;

/** For ports that have just started. A split needs both the offload and its segments. */
export function warnOfHalfSplits(testpmd: Testpmd, started: readonly Port[], output: Output): void {
  const { cuts, offsets } = splitOf(testpmd);
  const isSet = cuts.length > 0 || offsets.length > 0;
  if (isSet && started.length > 0 && !testpmd.runtime.ports.some(wantsSplit))
    output.warn("rxhdrs, rxpkts and rxoffs have no effect until a port or a queue has rx_offload buffer_split");
  for (const { name } of cuts.length < 2 ? started.filter(wantsSplit) : [])
    output.warn(`${name}: buffer_split has no effect until rxhdrs names a header, or rxpkts two lengths`);
}

const listing = (things: string, title: string, separator: string) => (items: readonly (string | number)[]) =>
  lines(`Number of ${things}: ${items.length}`, items.length > 0 && `${title}: ${items.join(separator)}`);

export const bufferSplitCommands: Command[] = [
  command(
    ["set rxhdrs", value("header[,header]*", rxHeaders)],
    "Split received frames after these headers, from the next start of a port with buffer_split",
    (context, headers) => changeSplit(context, byHeader(headers)),
  ),
  command(
    ["set rxpkts", value("x[,y]*", rxLengths)],
    "With buffer_split, split received frames into these lengths, where 0 is a whole buffer",
    (context, lengths) => changeSplit(context, byLength(lengths)),
  ),
  command(
    ["set rxoffs", value("x[,y]*", rxOffsets)],
    "Start each segment of a split frame this far into its buffer",
    (context, offsets) => changeSplit(context, { offsets }),
  ),
  display(
    ["show config rxhdrs"],
    "The headers after which frames are split",
    (context) =>
      splitOf(context).cuts.map(({ header = "unsupported" }, index, all) =>
        index === all.length - 1 ? "payload" : header,
      ),
    listing("segments", "Packet segs", ", "),
  ),
  display(
    ["show config rxpkts"],
    "The lengths into which frames are split",
    (context) => splitOf(context).cuts.map(({ length = 0 }) => length),
    listing("segments", "Segment sizes", ","),
  ),
  display(
    ["show config rxoffs"],
    "The offsets of split frames' segments",
    (context) => splitOf(context).offsets,
    listing("offsets", "Segment offsets", ","),
  ),
];
