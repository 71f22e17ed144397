export { virtioUserDriver } from "./virtio-user/driver.ts";
