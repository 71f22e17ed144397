import { claim, publish, sleepOn, wakeOne } from "./ordering.ts";
import { sheltered } from "./shelter.ts";

/** For the control path: runs `action` while no other thread holds the lock at `address`. Its holder is never ended. */
export function locked<T>(address: number, action: () => T): T {
  return sheltered(() => {
    while (!claim(address, 0, 1)) sleepOn(address, 1, 10);
    try {
      return action();
    } finally {
      publish(address, 0);
      wakeOne(address);
    }
  });
}
