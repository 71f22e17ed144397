export { vmxnet3Driver } from "./driver.ts";
