import type { Contract } from "../interfaces/contract.js";
import { isArming, type Step } from "../play/scenario.js";
import type { TickLength } from "../play/true-count.js";

/** Steps to try. With a race, one of them is moved across the call or the unmasking that follows it. */
export interface Plan {
  readonly steps: readonly Step[];
  /** What lands on each cycle: a tick, the last alarm's expiry, an interrupt or a call in a callback, a target, an urgent interrupt in the handler, or the wrap. */
  readonly race?: { readonly kind: "tick" | "expiry" | "delay" | "target" | "handler" | "wrap"; readonly step: number };
  readonly rounds?: number;
  readonly watchWrap?: boolean;
  /** Its steps are drawn by lot, and may be mixed with those of any other such plan. */
  readonly seeded?: boolean;
  /** An alarm may call back inside the call that sets it, and the callback sets it again. */
  readonly rearmsInCall?: boolean;
}

/** An ordinary timeout: long beside any call or handler, and beside the policy's tolerances. */
export const ordinaryTicks = ({ cycles, leastOffset = 0 }: TickLength): number =>
  Math.max(20, 4 * leastOffset, Math.ceil(400 / cycles) * 10);

/** Whether a program on this API may take the plan's steps. */
export function isAllowed({ steps, rearmsInCall }: Plan, contract: Contract): boolean {
  const { secondInit, mostTicks = Infinity, reentrant, leftovers } = contract;
  // A left-over callback could come before the call has done its work.
  if (rearmsInCall && (!reentrant || leftovers)) return false;
  return !steps.some((each) =>
    each.op === "init" ? secondInit === "never" && !each.other : isArming(each) && each.ticks > mostTicks,
  );
}
