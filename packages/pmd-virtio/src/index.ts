export { virtioDriver } from "./pci/driver.ts";
export { virtioUserDriver } from "./virtio-user/driver.ts";
