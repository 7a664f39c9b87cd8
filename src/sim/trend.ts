import type { Clock } from "./clock.js";

/**
 * How a register's value goes on by itself, in ticks of a clock, until the next write or alarm. It lets compiled code
 * answer a polling loop without the model. Reading such a register again must have no further effect.
 */
export interface Trend {
  readonly clock: Clock | undefined;
  /** The value moves `by` so much at tick `next`, and again `every` so many ticks. */
  readonly by: number;
  readonly next: number;
  readonly every: number;
  /** From this tick on, nothing is promised. */
  readonly until: number;
}

export function steadyUntil(clock: Clock | undefined, until: number): Trend {
  return { clock, by: 0, next: Infinity, every: 1, until };
}

const STEADY = steadyUntil(undefined, Infinity);
export const steady = (): Trend => STEADY;
