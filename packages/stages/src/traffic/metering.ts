import { Color, type Mbuf, offload } from "@burstline/core";
import type { ColorMarker } from "@burstline/core/internal";
import type { StageContext } from "@burstline/graph";

type Context = Pick<StageContext<unknown, string, string, string>, "clock" | "settleFirst">;

/** Returns what a packet costs. A long frame that is not green as a whole comes in segments, as some of them may be. */
export function chargeBySegment(
  { clock, settleFirst }: Context,
  marker: ColorMarker,
  countsPackets: boolean,
  inputColor: (m: Mbuf) => Color = () => Color.GREEN,
): (m: Mbuf) => number {
  const costOf = (m: Mbuf): number => (countsPackets ? offload.segments(m) : offload.wireBytes(m));
  settleFirst((m) => {
    if (!offload.isSegmented(m)) return false;
    marker.refill(clock.now());
    return inputColor(m) !== Color.GREEN || !marker.commits(costOf(m));
  });
  return costOf;
}
