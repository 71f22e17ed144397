import { loadLazily } from "@burstline/core/kit";
import type { FeatureHost } from "../feature.ts";
import type * as file from "./format/file.ts";

/** The bytes of a file for `testpmd decode`. Its code is an entry of its own, so that protobuf loads only now. */
export async function makeReport(
  { name, admin, device }: FeatureHost,
  content: Pick<file.Report, "log" | "dump" | "phy">,
): Promise<Uint8Array> {
  const { encodeReport }: typeof file = await loadLazily(
    "the encoder of reports",
    () => import(new URL("./file.js", import.meta.url).href),
  );
  return encodeReport({
    device: name,
    pciAddress: admin.hardware.pci.address,
    family: admin.hardware.family.name,
    firmwareVersion: device.card.versions.firmware,
    time: Date.now(),
    ...content,
  });
}
