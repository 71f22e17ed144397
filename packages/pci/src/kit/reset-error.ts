import { BurstlineError } from "@burstline/config";

/** A command has failed because of a reset, and not of any fault. */
export class ResetError extends BurstlineError {
  constructor(title: string) {
    super("EIO", `${title} failed, because the card is being reset`);
  }
}
