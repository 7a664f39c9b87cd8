/** Plans for the parts of a contract that lie beside setting an alarm and waiting for it. */

import { PERIODIC } from "../interfaces/abstract-calls.js";
import { IN_PERIOD, QUERIES, type Step, step } from "../play/scenario.js";
import type { Plan } from "./plan.js";
import { absolute, clear, edge, mask, pause, RESETS, read, set, start, stop, unmask, wait } from "./steps.js";

/** What a driver must refuse, or take in a second init. */
export interface Arguments {
  readonly absentChannel?: number | undefined;
  readonly absentDevice?: number | undefined;
  readonly refusedHertz: readonly number[];
  /** Each with an ordinary timeout in its ticks. */
  readonly otherRates: readonly { readonly hertz: number; readonly ticks: number }[];
}

const EVERY_FLAG = Array.from({ length: 8 }, (_, flags) => flags);
/** The most that a byte holds, which is far from any device or channel. */
const FAR = 255;

const periodic = (ticks: number, flags: number, channel = 0): Step => step("setPeriodic", { ticks, flags, channel });
const inInterrupt = (call: Step): Step => ({ ...call, context: "interrupt" });
const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);

/** What a channel can be in the middle of: nothing, waiting, over, due but held back, and repeating. */
const statesOf = (some: number, channel = 0): Step[][] => [
  [],
  [set(3 * some, channel)],
  [set(some, channel), wait(2 * some)],
  [set(some, channel), mask, wait(2 * some)],
  [periodic(2 * some, RESETS, channel)],
  [periodic(2 * some, RESETS, channel), mask, wait(3 * some)],
];

/** `some` is an ordinary timeout. */
export function* secondInits(some: number, channels: number, { otherRates, refusedHertz }: Arguments): Generator<Plan> {
  const same = [undefined, ...refusedHertz].map((hertz) => ({ hertz, ticks: some }));
  for (const { hertz, ticks } of [...same, ...otherRates]) {
    const init = step("init", hertz === undefined ? {} : { hertz });
    const afterwards = [[], [set(4 * ticks)], [absolute(4 * ticks)], [stop, start], [clear], [periodic(ticks, RESETS)]];
    for (const channel of new Set([0, channels - 1])) {
      for (const state of statesOf(some, channel).slice(channel > 0 ? 1 : 0))
        for (const then of afterwards) yield { steps: [...state, stop, init, ...then], watchWrap: true };
      yield { steps: [stop, set(some, channel), init], watchWrap: true };
      yield { steps: [set(some, channel), wait(2 * some), stop, init, set(ticks, channel), step("poll", { channel })] };
    }
  }
  // A slow rate's divider must not outlast it.
  for (const { hertz } of otherRates) yield { steps: [stop, step("init", { hertz }), stop, step("init"), set(some)] };
}

/** For an init that may be repeated while the count runs. */
export function* runningInits(some: number): Generator<Plan> {
  const init = step("init");
  for (const state of [[wait(4 * some)], ...statesOf(some)])
    for (const then of [[], [set(4 * some)], [set(0)], [init]])
      yield { steps: [...state, init, read, ...then], watchWrap: true };
  yield { steps: [set(some), pause, init], race: { kind: "expiry", step: 1 } };
}

/** Calls that must be refused, and queries. None may change anything. */
export function* idleCalls(
  some: number,
  channels: number,
  { absentChannel, absentDevice }: Arguments,
): Generator<Plan> {
  const absent = absentChannel === undefined ? [-1] : [absentChannel, -1, FAR + 1];
  const calls = [
    ...QUERIES.map((query) => step(query)),
    ...(absentDevice === undefined ? [] : [absentDevice, FAR]).map((device) => step("init", { device })),
    ...absent.flatMap((channel) => [
      set(some, channel),
      absolute(some, channel),
      step("clear", { channel }),
      periodic(some, RESETS | PERIODIC.stopped, channel),
    ]),
  ];
  const everyChannel = upTo(channels).map((channel) => set(3 * some, channel));
  for (const state of [...statesOf(some), [stop], everyChannel])
    for (const call of calls) yield { steps: [...state, call] };
}

/** What no driver may refuse: an ordinary alarm on each of its channels, and clearing that. */
export function* plainCalls(some: number, channels: number): Generator<Plan> {
  for (const channel of upTo(channels))
    for (const arm of [set(some, channel), absolute(some, channel)]) {
      yield { steps: [{ ...arm, mustAccept: true }] };
      yield { steps: [arm, step("clear", { channel, mustAccept: true })] };
    }
}

export function* polls(some: number, channels: number): Generator<Plan> {
  for (const channel of upTo(channels)) {
    const poll = step("poll", { channel });
    const neighbour = channels > 1 ? [set(0, (channel + 1) % channels)] : [];
    for (const arm of [set(some, channel), absolute(some, channel), periodic(some, RESETS, channel)]) {
      for (const state of statesOf(some, channel)) {
        yield { steps: [...state, arm, poll, wait(some + 4), poll] };
        // The old alarm's interrupt is still pending.
        if (state.includes(mask)) yield { steps: [...state, arm, unmask, poll] };
      }
      for (const held of [[], [mask]]) {
        if (channels > 1) yield { steps: [...held, arm, wait(some + 4), ...neighbour, wait(some), poll] };
        yield { steps: [...held, arm, ...neighbour, wait(some / 2), poll, wait(some), poll] };
        yield { steps: [...held, arm, wait(some + 4), ...neighbour, stop, poll] };
        yield { steps: [...held, arm, stop, wait(2 * some), poll] };
      }
    }
  }
  yield { steps: [set(some), pause, step("poll"), wait(4), step("poll")], race: { kind: "expiry", step: 1 } };
}

export function* periodics(some: number, channels: number): Generator<Plan> {
  // The counter has its last counts back once a periodic alarm is over.
  for (const short of [1, 2, 3])
    yield { steps: [periodic(some, RESETS), clear, step("nearWrap", { ticks: some + short }), absolute(some)] };
  for (const channel of upTo(channels)) {
    const neighbour = (channel + 1) % channels;
    const clearIt = step("clear", { channel });
    for (const flags of EVERY_FLAG) {
      const call = periodic(some, flags, channel);
      const afterwards = [[wait(4 * some), read], [wait(2 * some), clearIt], [set(4 * some, channel)], [stop, start]];
      yield { steps: [wait(2 * some), periodic(4 * some, flags, channel), read, wait(some), read] };
      for (const then of afterwards) yield { steps: [wait(2 * some), call, ...then], watchWrap: true };
      // Without a reset on match, a period is a whole wrap.
      if (!(flags & PERIODIC.resetOnMatch))
        yield { steps: [call, start, wait(2 * some), step("nearWrap", { ticks: some }), wait(4 * some)] };
      for (const state of [...statesOf(some, channel).slice(1), [stop]]) yield { steps: [...state, call] };
      if (neighbour === channel) continue;
      const sharing = [periodic(some / 2, PERIODIC.resetOnSet, neighbour)];
      for (const state of [...statesOf(some, neighbour).slice(1), sharing]) yield { steps: [...state, call] };
      for (const then of [
        [],
        [set(some, neighbour)],
        [absolute(some, neighbour)],
        [{ ...clearIt, channel: neighbour }],
      ])
        yield { steps: [call, ...sharing, wait(2 * some), ...then] };
      yield { steps: [periodic(8 * some, flags, channel), set(some, neighbour)] };
      yield { steps: [call, { ...clearIt, channel: neighbour }] };
    }
  }
}

/** Channel 0 shortens the counter's period while the next two are in every state, and then calls go to those. */
export function* shortenedPeriods(some: number, channels: number): Generator<Plan> {
  if (channels === 1) return;
  const [due, far] = [2 * some, 6 * some];
  const others = upTo(Math.min(channels, 3)).slice(1);
  const alarmsOn = (channel: number): Step[] =>
    [due, far].flatMap((ticks) => [set(ticks, channel), periodic(ticks, 0, channel)]);
  const [firsts, seconds = [[]]] = others.map((channel) => [[], ...alarmsOn(channel).map((alarm) => [alarm])]);
  const calls = others.flatMap((channel) => [[periodic(far, 0, channel)], [step("clear", { channel })]]);
  const shorten = periodic(some, RESETS);
  for (const first of firsts)
    for (const second of seconds)
      for (const then of [[], ...calls])
        yield { steps: [...first, ...second, mask, wait(3 * some), shorten, ...then, wait(2 * some), unmask] };
  for (const alarm of alarmsOn(1)) yield { steps: [shorten, alarm] };
  // A target in this period or the next, with the reset on every cycle of the call.
  const inPeriod = step("setAbsolute", { ticks: some / 2, channel: 1, flags: IN_PERIOD });
  for (const quarters of [1, 3, 5, 7]) yield { steps: [shorten, wait((quarters * some) / 4), inPeriod] };
  // The mask keeps the periodic alarm's own handler from filling the time around the reset.
  for (const call of [inPeriod, set(some / 2, 1)])
    yield { steps: [shorten, mask, pause, call, unmask], race: { kind: "expiry", step: 2 } };
}

/** A periodic call that is interrupted, that interrupts a read, and that meets another channel's expiry. */
export function* periodicRaces(some: number, channels: number): Generator<Plan> {
  const others = channels > 1 ? [set(some, 1), step("clear", { channel: 1 })] : [];
  for (const flags of [0, RESETS]) {
    const call = periodic(some, flags);
    for (const inner of [read, ...others]) {
      const state = inner.op === "clear" ? [set(some / 2, 1)] : [];
      yield { steps: [...state, inInterrupt(inner), call], race: { kind: "delay", step: state.length } };
    }
    if (channels > 1) yield { steps: [set(some, 1), pause, call], race: { kind: "expiry", step: 1 } };
  }
  yield { steps: [inInterrupt(periodic(some, RESETS)), read], race: { kind: "delay", step: 0 } };
  // Nothing of a periodic alarm may be left to upset the next.
  for (const channel of upTo(Math.min(channels, 2)))
    for (const ticks of [0, 1])
      yield { steps: [periodic(some, RESETS), clear, edge, set(ticks, channel)], race: { kind: "tick", step: 2 } };
  if (channels === 1) return;
  for (const outer of [set(some), absolute(some), clear])
    yield { steps: [inInterrupt(periodic(some, RESETS, 1)), outer], race: { kind: "delay", step: 0 } };
  yield { steps: [set(some, 1), mask, pause, periodic(some, 0), unmask], race: { kind: "expiry", step: 2 } };
}
