import { sysctlsOn } from "@burstline/config";
import { defineFeature, type Feature, type FeatureHost } from "../feature.ts";

interface Sensor extends Feature {
  readonly host: FeatureHost;
}

/** See `ice_aq_get_sensor_reading`, for Linux. */
export const temperature = defineFeature({
  basic: true,
  create: (host): Sensor => ({ host }),
  sysctls: {
    temp: sysctlsOn<Sensor>()({
      help: "The chip's temperature in degrees Celsius, on the E810 and E830 series",
      exists: ({ host }) => host.device.card.info.hasThermometer,
      get: async ({ host }) => (await host.admin.send("GET_SENSOR_READING")).parameters.readInt8(0),
    }),
  },
});
