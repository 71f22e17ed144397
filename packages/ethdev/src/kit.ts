// For the authors of drivers, beside `defineDriver` and the types of the main entry.

export { CompositeDevice } from "./composite/composite-device.ts";
export { Member } from "./composite/member.ts";
export { memberQueues } from "./composite/member-queues.ts";
export { defaultSettings, SETTING_NAMES } from "./config/settings.ts";
export { FLOW_ITEMS, type FlowField } from "./flow/items.ts";
export { virtioNetHeader } from "./pending/virtio-net.ts";
export { Serializer } from "./port/serializer.ts";
