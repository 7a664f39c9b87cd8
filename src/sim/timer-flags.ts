import type { Register } from "./register.js";

/** Lets a trace follow flags that a timer computes only when it is accessed. */
export class TimerFlags {
  /** Hears when the flags, or the cycle of the next rise, may have changed. */
  onChange: (() => void) | undefined;

  /** No flag rises by itself before `nextCycle`. */
  constructor(
    readonly registers: readonly Register[],
    readonly nextCycle: () => number,
  ) {}
}
