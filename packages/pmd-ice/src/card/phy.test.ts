import { expect, test } from "vitest";
import { AdminQueue } from "./admin-queue.ts";
import { checkSpeeds } from "./phy.ts";

test.each([
  ["1.5.9", 2],
  ["1.7.2", 2],
  ["1.7.3", 8],
  ["1.10.0", 8],
])("firmware of API %s is asked for report %i of the PHY", async (api, report) => {
  const asked = [];
  const admin = {
    api: api.split(".").map(Number),
    hasApi: AdminQueue.prototype.hasApi,
    async send(_, { parameters: [[, , mode]], data }) {
      asked.push(mode);
      return { data: Buffer.alloc(data, 0xff) };
    },
  };
  await checkSpeeds(admin, [10_000]);
  expect(asked).toEqual([report]);
});
