import type { Snapshot } from "../../sim/snapshots.js";
import type { BootedDriver } from "./booted-driver.js";
import { Caller } from "./caller.js";
import { Violation } from "./violation.js";

/**
 * Every play opens with the same init from the same state, which may well take longer than the rest of the play.
 * This gives the machine as the init leaves it, unless that did anything for a play to judge.
 */
export function afterFirstInit(driver: BootedDriver, device: number, hertz: number): Snapshot | undefined {
  driver.restart();
  let hasCalledBack = false;
  const caller = new Caller(driver, undefined, () => {
    hasCalledBack = true;
  });
  try {
    const isPlain = caller.call("init", device, hertz) === 0 && !hasCalledBack && caller.misuses.length === 0;
    return isPlain ? driver.machine.simulation.snapshots.take() : undefined;
  } catch (error) {
    if (error instanceof Violation) return undefined;
    throw error;
  }
}
