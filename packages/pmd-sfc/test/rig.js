// A modelled Solarflare card whose wire ends in the test. It is an X2522 unless `model` says otherwise.
import { cardRig } from "@burstline/harness/cards";
import { ef10Models } from "@burstline/model-ef10";
import { sfcDriver } from "@burstline/pmd-sfc";

export { OWN, startPort, until } from "@burstline/harness/cards";

export const ADDRESS = "0000:3b:00.0";

const { x2522, ...older } = ef10Models;

export const { openCard, startCard } = cardRig({ slot: ADDRESS, models: { x2522, ...older }, drivers: [sfcDriver] });
