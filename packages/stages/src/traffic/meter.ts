import { within } from "@burstline/config";
import { Color, type Mbuf, type MeterProfile, mbuf } from "@burstline/core";
import { ColorMarker, checkMeterProfile } from "@burstline/core/internal";
import { defineStage, objectArgs, type StageNode } from "@burstline/graph";
import { checked, edges, refuse } from "../options.ts";
import { chargeBySegment } from "./metering.ts";

export const meterStage = defineStage({
  name: "meter",
  acceptsOffloads: true,
  args: objectArgs<{ readonly profile: MeterProfile; readonly colorAware: boolean }>(),
  outputs: "any",
  drops: ["red"],
  create(context) {
    const { args, outputs, drops, clock, keep } = context;
    const { profile, colorAware } = args;
    const { yellow, red } = outputs;
    // A reload must not fill the buckets.
    const marker = keep(`marker ${JSON.stringify(profile)}`, () => ColorMarker.of(profile));
    const inputColor = (m: Mbuf): Color => (colorAware ? mbuf.color(m) : Color.GREEN);
    const costOf = chargeBySegment(context, marker, profile.packetMode === true, inputColor);
    return (burst) => {
      marker.refill(clock.now());
      for (let i = 0; i < burst.count; i++) {
        const m = burst.at(i);
        const color = marker.mark(costOf(m), inputColor(m));
        mbuf.setColor(m, color);
        if (color === Color.YELLOW && yellow !== undefined) burst.send(i, yellow);
        else if (color === Color.RED && red !== undefined) burst.send(i, red);
        else if (color === Color.RED) burst.drop(i, drops.red);
      }
    };
  },
});

interface MeterStageOptions {
  readonly profile: MeterProfile;
  /** A packet's colour so far, `mbuf.color`, is the best that it can get. Otherwise all start green. */
  readonly colorAware?: boolean;
  /** For green packets. */
  readonly to: string;
  /** Without it, yellow packets go with the green ones. */
  readonly yellow?: string;
  /** Without it, red packets are dropped. */
  readonly red?: string;
}

/** Colours packets by their rate, as RFC 2697, 2698 or 4115 says. Each stream has a meter of its own. */
export function meter(options: MeterStageOptions): StageNode {
  return checked("meter", options, ["profile", "colorAware", "to", "yellow", "red"], () => {
    const { colorAware = false, to, yellow, red } = options;
    if (typeof colorAware !== "boolean") refuse("colorAware must be true or false");
    const profile = within("profile", () => checkMeterProfile(options.profile));
    return { stage: meterStage, args: { profile, colorAware }, to: edges(to, { yellow, red }) };
  });
}
