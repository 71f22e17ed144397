// The grammar of representor: `[cN]pfN` if wanted, then `vf` if wanted, then `N`, `N-M` or `[N,N-M,...]`.
import { BurstlineError, quote, uint } from "@burstline/config";

const vfId = uint({ max: 255 });
const LIST = String.raw`\[[\d,-]+\]|\d[\d,-]*`;
const FORM = new RegExp(`^(?:(?:c(?:${LIST}))?pf(?:${LIST})(?=[vs]f|$))?(vf|sf)?(${LIST})?$`);

function idsOf(range: string): number[] {
  const ends = range.split("-");
  const [first, last = first] = ends.map((end) => vfId.parse(end));
  if (ends.length > 2 || first > last) throw new BurstlineError("EINVAL", `${quote(range)} is not a range of VFs`);
  return Array.from({ length: last - first + 1 }, (_, step) => first + step);
}

/** The VFs' ids, each once. A DCF has one PF, so a controller and a PF mean nothing to it, as in DPDK. */
export function parseRepresentors(text: string): number[] {
  const [whole, kind, list] = FORM.exec(text) ?? [];
  if (!whole) throw new BurstlineError("EINVAL", `${quote(text)} is not a VF or a list such as vf[1,3-5]`);
  if (kind === "sf" || list === undefined) throw new BurstlineError("ENOTSUP", "the DCF can represent only VFs");
  return [
    ...new Set(
      list
        .replace(/^\[|\]$/g, "")
        .split(",")
        .flatMap(idsOf),
    ),
  ];
}
