import { cardRig } from "@burstline/harness/cards";
import { portContract } from "burstline/ethdev/contract";
import { describe, test } from "vitest";
import { toyDriver } from "./toy-card/driver.ts";
import { toyModel } from "./toy-card/model.ts";

const { openCard } = cardRig({ slot: "0000:05:00.0", models: { toy: toyModel }, drivers: [toyDriver] });

describe("the toy card's driver", () => {
  for (const { name, run } of portContract({ abilities: ["inject", "collect", "unplug"], open: openCard }))
    test(name, run);
});
