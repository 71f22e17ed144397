import { BurstlineError } from "@burstline/config";

/** A command has failed because of a reset, and not of any fault. */
export class ResetError extends BurstlineError {
  /** `title` names the command. A `RecoveringDevice` answers this error by setting the card up again. */
  constructor(title: string) {
    super("EIO", `${title} failed, because the card is being reset`);
  }
}
