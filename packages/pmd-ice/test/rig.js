// A modelled E810 whose wire ends in the test.
import { cardRig } from "@burstline/harness/cards";
import { e810Model } from "@burstline/model-e810";
import { iavfDriver, iceDcfDriver, iceDriver } from "@burstline/pmd-ice";

export { OWN, startPort, until } from "@burstline/harness/cards";

export const ADDRESS = "0000:18:00.0";

export const { openCard, startCard } = cardRig({
  slot: ADDRESS,
  models: { e810: e810Model },
  drivers: [iceDriver, iavfDriver, iceDcfDriver],
});
