import { bool, custom, defineArgs, oneOf } from "@burstline/config";
import { recipesFor } from "@burstline/core";
import { SOLARFLARE_VENDOR_ID } from "@burstline/ef10-registers";
import { defineModel, type Model } from "@burstline/emulator";
import { CRC_LENGTH } from "@burstline/model-kit";
import { BOARDS, type Board, type BoardName, MAX_PDU, type Version } from "./boards.ts";
import type * as card from "./card.ts";
import type { Settings } from "./device.ts";
import { FAULTS } from "./faults.ts";
import { type Sfboot, variantsOf } from "./firmware.ts";

const onCardThread = recipesFor<typeof card>(new URL("./card.js", import.meta.url));

function parseVersion(text: string): Version | undefined {
  const parts = /^v?(\d+)\.(\d+)\.(\d+)\.(\d+)$/i.exec(text.trim())?.slice(1).map(Number);
  return parts?.every((part) => part <= 0xffff) ? [parts[0], parts[1], parts[2], parts[3]] : undefined;
}

function modelOf(name: BoardName): Model {
  const board: Board = BOARDS[name];
  return defineModel<Settings>({
    name,
    title: board.title,
    identity: {
      vendor: SOLARFLARE_VENDOR_ID,
      device: board.device,
      subsystemVendor: SOLARFLARE_VENDOR_ID,
      subsystemDevice: board.subsystemDevice,
      class: 0x02_0000,
    },
    barSizes: [...Array<number>(board.bar).fill(0), board.vis * board.viWindow],
    maxFrame: MAX_PDU - CRC_LENGTH,
    args: defineArgs({
      sfboot: oneOf<Sfboot>({
        values: ["auto", ...variantsOf(board)],
        default: "auto",
        help: "The firmware variant, as sfboot stores it. With auto the driver chooses",
      }),
      firmware: custom<Version>({
        expects: "four numbers up to 65535, such as 6.2.1.1033",
        parse: parseVersion,
        default: board.version,
        help: "The version of the controller's firmware",
      }),
      privileged: bool({ default: true, help: "Whether the function may set the link and administer the card" }),
    }),
    faults: FAULTS,
    card: (setup) => onCardThread("powerOn", { ...setup, board: name }),
  });
}

export const ef10Models: Readonly<Record<"x2522" | "sfn8522" | "sfn7122", Model>> = {
  x2522: modelOf("x2522"),
  sfn8522: modelOf("sfn8522"),
  sfn7122: modelOf("sfn7122"),
};
