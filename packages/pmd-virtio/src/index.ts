export { virtioDriver } from "./pci/driver.ts";
export { vhostDriver } from "./vhost/driver.ts";
export { virtioUserDriver } from "./virtio-user/driver.ts";
