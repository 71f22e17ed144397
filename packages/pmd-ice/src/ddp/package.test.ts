import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { EFFORT } from "@burstline/harness";
import { DeviceId } from "@burstline/ice-registers";
import { packFields } from "@burstline/pci/kit";
import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { familyOf } from "../card/families.ts";
import { wordAt } from "../card/fields.ts";
import { searchPackages } from "./files.ts";
import { buildBuffer, MAX_PACKAGE_BYTES, parsePackage, titleOf } from "./package.ts";

const INTEL = new URL("../../../../../shared/data/ddp/ice.pkg", import.meta.url);
const E810 = familyOf(DeviceId.E810C_QSFP);
const SERIAL = "00ccbbffffaa0568";

function packageNamed(name, version = [1, 3, 0, 0]) {
  const metadata = Buffer.concat([Buffer.from(version), Buffer.from(name)], 36);
  const groups = Buffer.of(2, 0, 24, 0, 7, 9);
  const buffer = Buffer.concat(
    [
      buildBuffer([
        { id: 1, data: metadata },
        { id: 42, data: groups },
      ]),
    ],
    4096,
  );
  const segment = packFields(56, wordAt(0, 0x10), wordAt(4, 1), wordAt(8, 56 + 4096), wordAt(52, 1));
  return Buffer.concat([packFields(12, wordAt(0, 1), wordAt(4, 1), wordAt(8, 12)), segment, buffer]);
}

function firmwareWith(files) {
  const root = mkdtempSync(join(tmpdir(), "ice-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [path, bytes] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), bytes);
  }
  return { root, bundled: () => packageNamed("bundled") };
}

const search = (firmware) => searchPackages(firmware, SERIAL, (bytes) => parsePackage(bytes, E810).name);

test("every device id has a family", () => {
  expect(new Set(Object.values(DeviceId).map((id) => familyOf(id)?.name))).toEqual(
    new Set(["E810", "E822", "E823", "E825", "E830", "E835"]),
  );
  expect(familyOf(0x1572)).toBeUndefined();
});

test("a package gives its name, its groups and its buffers", () => {
  const ddp = parsePackage(packageNamed("Small"), E810);
  expect([titleOf(ddp), ...ddp.hashGroups.subarray(23, 27), ddp.downloads.map(({ last }) => last)]).toEqual([
    "1.3.0.0, Small",
    0,
    7,
    9,
    0,
    [true],
  ]);
  expect(() => parsePackage(packageNamed("New", [1, 4, 0, 0]), E810)).toThrow("its version is 1.4.0.0");
  expect(() => parsePackage(packageNamed("Small"), familyOf(DeviceId.E830_SFP))).toThrow("no segment for the E830");
});

test("a damaged package is parsed or refused, and one that is cut short is refused", () => {
  const good = packageNamed("Small");
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(140), fc.nat(255)), { maxLength: 4 }), (edits) => {
      const bytes = Buffer.from(good);
      for (const [at, value] of edits) bytes[at] = value;
      try {
        expect(parsePackage(bytes, E810).downloads[0].buffer.length).toBe(4096);
      } catch (error) {
        expect(error.code).toBe("EINVAL");
      }
    }),
    { numRuns: 2000 * EFFORT },
  );
  fc.assert(
    fc.property(
      fc.nat(good.length - 1),
      (size) => void expect(() => parsePackage(good.subarray(0, size), E810)).toThrow("cut short"),
    ),
  );
});

test.for([
  ["E810C_QSFP", 128],
  ["E825C_SFP", 128],
  ["E830_SFP", 128],
])("Intel's package has signed buffers for %s", ([device, count], { skip }) => {
  skip(!existsSync(INTEL), "Intel's package is not here");
  const ddp = parsePackage(readFileSync(INTEL), familyOf(DeviceId[device]));
  expect([titleOf(ddp), ddp.downloads.length, ddp.downloads.findIndex(({ last }) => last)]).toEqual([
    "1.3.59.0, ICE OS Default Package",
    count,
    count - 1,
  ]);
});

test("the serial number comes first, then updates/, and the bundled package last", async () => {
  const paths = [`ice-${SERIAL}.pkg`, "ice.pkg"].flatMap((name) => [
    `updates/intel/ice/ddp/${name}`,
    `intel/ice/ddp/${name}`,
  ]);
  const firmware = firmwareWith(Object.fromEntries(paths.map((path, index) => [path, packageNamed(`${index}`)])));
  for (const [index, path] of paths.entries()) {
    expect((await search(firmware)).found).toBe(`${index}`);
    rmSync(join(firmware.root, path));
  }
  expect((await search(firmware)).found).toBe("bundled");
});

test("a bad file is passed over, and a link is followed", async () => {
  const firmware = firmwareWith({
    "updates/intel/ice/ddp/ice.pkg": Buffer.alloc(64),
    "intel/ice/ddp/real": packageNamed("linked"),
  });
  symlinkSync("real", join(firmware.root, "intel/ice/ddp/ice.pkg"));
  expect(await search(firmware)).toMatchObject({
    found: "linked",
    refused: [expect.stringMatching(/updates.*format 1\.0/)],
  });
});

test.for([
  ["xz", "xz"],
  ["zstd", "zst"],
  ["gzip", "gz"],
])("a file from %s is unpacked, unless it is too large or cut short", async ([tool, suffix], { skip }) => {
  skip(spawnSync(tool, ["--version"]).status !== 0, `${tool} is not installed`);
  const pack = (input) => execFileSync(tool, ["-1c"], { input });
  const searchIn = (bytes) => search(firmwareWith({ [`intel/ice/ddp/ice.pkg.${suffix}`]: bytes }));
  expect((await searchIn(pack(Buffer.alloc(MAX_PACKAGE_BYTES + 1)))).refused).toEqual([
    expect.stringContaining("larger than"),
  ]);
  expect((await searchIn(pack(packageNamed("packed")).subarray(0, 40))).refused).toHaveLength(1);
  expect((await searchIn(pack(packageNamed("packed")))).found).toBe("packed");
});
