import { expect, test } from "vitest";
import { drivers } from "./index.ts";

const pciEntries = drivers.filter((entry) => "vendor" in entry);
const ALL_IDS = Array.from({ length: 0x10000 }, (_, id) => id);

test.each(pciEntries.filter((entry) => entry.devices))(
  "the ids listed for vendor $vendor are its driver's",
  async (entry) => {
    const loaded = await entry.load();
    const isMatched = (device) => loaded.some((driver) => driver.matches({ vendor: entry.vendor, device }, ""));
    expect(ALL_IDS.filter(isMatched)).toEqual(entry.devices);
  },
);

test("an e1000 meets its driver before Intel's others are loaded", async () => {
  const [first] = await pciEntries.find(({ vendor }) => vendor === 0x8086).load();
  expect(first.name).toBe("net_e1000_em");
});
