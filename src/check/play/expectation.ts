import type { Sample } from "./true-count.js";

export interface Origin {
  readonly sample: Sample;
  readonly epoch: number;
}

/**
 * A callback that may come. Its times are in ticks of running time. No key is optional: V8 gives a hidden class of its
 * own to each spread that adds one, and every later use of that object is then slow.
 */
export interface Expectation {
  readonly setAt: number;
  readonly ticks: number;
  earliest: number;
  latest: number;
  required: boolean;
  /** 0 for an alarm that comes once, and Infinity if what follows this callback is unspecified. */
  readonly period: number;
  /** The count at which a periodic alarm comes. */
  readonly value: number | undefined;
  /** The earliest time of the callback after this one, where that is not a period later. */
  nextEarliest: number | undefined;
  /** The last read before a one-shot alarm was set, if the count has kept its course since. */
  readonly origin: Origin | undefined;
}

/** One callback, whose deadline is not known yet. */
export const once = (setAt: number, ticks: number, earliest: number, origin?: Origin): Expectation => ({
  setAt,
  ticks,
  earliest,
  latest: Infinity,
  required: true,
  period: 0,
  value: undefined,
  nextEarliest: undefined,
  origin,
});

/** Any number of callbacks, at any time. */
export const unspecified = (): Expectation => adrift(once(0, 0, -Infinity), false);

/**
 * An alarm whose target a reset of the counter may come before. That can put it off for ever, but cannot bring it on.
 * `repeatsAfter` is for a periodic one above the counter's top, whose next callback is no nearer than it was either.
 */
export const adrift = (alarm: Expectation, required: boolean, repeatsAfter?: number): Expectation => ({
  ...alarm,
  required,
  period: Infinity,
  nextEarliest: repeatsAfter === undefined ? undefined : alarm.earliest + repeatsAfter,
});

export const isDue = (alarm: Expectation | undefined, ran: number): boolean =>
  alarm?.required === true && alarm.latest <= ran;

/** What is expected once the alarm has called back, after at least `ran` ticks. */
export function afterCallback(alarm: Expectation, ran: number, extraPeriodTicks: number): Expectation | undefined {
  const { period } = alarm;
  if (period === 0) return undefined;
  if (period === Infinity) {
    const { setAt, nextEarliest: earliest } = alarm;
    return earliest === undefined ? unspecified() : adrift(once(setAt, earliest + 1 - setAt, earliest), false);
  }
  return {
    setAt: alarm.setAt,
    ticks: alarm.ticks + period,
    earliest: alarm.nextEarliest ?? alarm.earliest + period,
    // A period may be longer than its value, and a callback that was held back may stand for several.
    latest: Math.max(alarm.latest, ran) + period + extraPeriodTicks,
    required: true,
    period,
    value: alarm.value,
    nextEarliest: undefined,
    origin: alarm.origin,
  };
}

/**
 * What is expected of an alarm once a call on another channel has moved the counter or its top. The call began after
 * at least `began` ticks, and ended after at most `ended`. A callback that was due is still owed. Beyond that only
 * `resumed` is known, for a periodic alarm that the counter still reaches.
 */
export function afterUpset(alarm: Expectation, began: number, ended: number, resumed?: Expectation): Expectation {
  const due = isDue(alarm, began);
  if (due && alarm.period === 0) return alarm;
  if (!resumed) return due ? adrift(alarm, true) : unspecified();
  if (alarm.earliest > ended) return resumed;
  return {
    ...(due ? alarm : resumed),
    period: resumed.period,
    earliest: alarm.earliest,
    nextEarliest: resumed.earliest,
  };
}
