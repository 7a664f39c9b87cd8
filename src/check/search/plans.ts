import { seededValue } from "../../sim/random.js";
import { PERIODIC } from "../interfaces/abstract-calls.js";
import { type Step, step } from "../play/scenario.js";
import type { TickLength } from "../play/true-count.js";
import {
  type Arguments,
  idleCalls,
  periodicRaces,
  periodics,
  plainCalls,
  polls,
  secondInits,
  shortenedPeriods,
} from "./contract-plans.js";
import { ordinaryTicks, type Plan } from "./plan.js";
import { absolute, clear, edge, mask, pause, RESETS, read, set, start, stop, unmask, wait } from "./steps.js";
import type { Rate } from "./surveyor.js";

interface PlanOptions {
  readonly role: Rate["role"];
  readonly tick: TickLength;
  readonly channels: number;
  /** Ticks of the other timer that are as long as an ordinary timeout, if there is one. */
  readonly otherTicks: number | undefined;
  readonly given: Arguments;
  readonly thorough: boolean;
  readonly seed: number;
}

const SOAK_ROUNDS = 24;

function* sequences(alphabet: readonly Step[], length: number): Generator<Step[]> {
  if (length === 0) yield [];
  else {
    for (const head of sequences(alphabet, length - 1)) {
      const last = head.at(-1)?.op;
      for (const next of alphabet) {
        const masked = head.findLast(({ op }) => op.endsWith("mask"))?.op === "mask";
        if (next.op === "mask") yield [...head, step(masked ? "unmask" : "mask")];
        else if (next.op !== "wait" || last !== "wait") yield [...head, next];
      }
    }
  }
}

/** Every plan for one timer at one rate, the simplest first. None is aimed at a known bug or driver. */
export function* plansFor({ role, tick, channels, otherTicks, given, thorough, seed }: PlanOptions): Generator<Plan> {
  const some = ordinaryTicks(tick);
  const periodic = (flags: number): Step => step("setPeriodic", { ticks: some, flags });
  const onOthers = channels > 1 ? [set(some, 1), absolute(some, 1), set(0, 1), step("clear", { channel: 1 })] : [];
  const core = [set(some), absolute(3 * some), clear, stop, start, wait(4 * some), mask];
  const alphabet = [...core, set(0), absolute(2), wait(some / 2), read, periodic(RESETS), ...onOthers.slice(0, 1)];
  const everything = [
    ...alphabet,
    set(1),
    periodic(RESETS | PERIODIC.stopped),
    periodic(PERIODIC.resetOnSet),
    ...onOthers.slice(1),
  ];
  const calls = [0, 1, 2, some]
    .flatMap((ticks) => [set(ticks), absolute(ticks)])
    .concat(clear, read, stop, periodic(RESETS));
  const deep = role === "usual" || thorough;

  for (const length of [0, 1, 2]) for (const steps of sequences(everything, length)) yield { steps, watchWrap: deep };
  for (let channel = 1; channel < channels; channel++) {
    const own = [
      set(some, channel),
      absolute(2 * some, channel),
      step("clear", { channel }),
      wait(4 * some),
      set(some),
    ];
    for (const length of [1, 2]) for (const steps of sequences(own, length)) yield { steps };
  }
  if (role !== "slow" || thorough) yield* races();
  if (role !== "slow") yield* boundaries();
  yield* soaks();
  yield* readsInCallbacks();
  if (!deep) return;
  yield* plainCalls(some, channels);
  yield* idleCalls(some, channels, given);
  yield* secondInits(some, channels, given);
  yield* polls(some, channels);
  yield* periodics(some, channels);
  yield* periodicRaces(some, channels);
  yield* shortenedPeriods(some, channels);
  if (otherTicks !== undefined) yield* besideAnotherTimer(otherTicks);
  for (const steps of sequences(thorough ? everything : alphabet, 3)) yield { steps };
  for (const steps of sequences(thorough ? alphabet : core, 4)) yield { steps };
  yield* seeded(thorough ? 5000 : 300);

  function* races(): Generator<Plan> {
    const states = [[], [set(some)], [set(some), wait(2 * some)], ...(thorough ? [[mask], [periodic(RESETS)]] : [])];
    for (const state of states) {
      for (const call of calls) yield { steps: [...state, edge, call], race: { kind: "tick", step: state.length } };
      // At a fast rate the ticks of a short timeout pass within the call.
      if (role === "fast")
        for (const call of [set(0), absolute(0)])
          yield { steps: [...state, call], race: { kind: "target", step: state.length } };
    }
    yield { steps: [set(some), stop, edge, start], race: { kind: "tick", step: 2 } };
    const duringExpiry = deep ? calls : [set(some), absolute(some), clear, read];
    for (const call of [...duringExpiry, ...onOthers]) {
      yield { steps: [set(some), pause, call], race: { kind: "expiry", step: 1 } };
      if (deep) yield { steps: [set(some), mask, pause, call, unmask], race: { kind: "expiry", step: 2 } };
    }
    for (const call of [set(some), absolute(3 * some), clear])
      yield { steps: [periodic(RESETS), pause, call], race: { kind: "expiry", step: 1 } };
    // A late handler meets a tick, or another channel's expiry.
    yield { steps: [set(some), mask, wait(2 * some), edge, unmask], race: { kind: "tick", step: 3 } };
    for (const [first, second] of channels > 1
      ? [
          [0, 1],
          [1, 0],
        ]
      : [])
      yield {
        steps: [set(some, first), set(2 * some, second), mask, pause, unmask],
        race: { kind: "expiry", step: 3 },
      };
    if (!deep) return;
    // What one stop has saved may outlive it.
    yield { steps: [set(3 * some), stop, start, set(some), pause, stop], race: { kind: "expiry", step: 4 } };
    for (const call of [...calls, ...onOthers]) {
      const inCallback = { ...call, context: "callback" } as const;
      yield { steps: [set(some), inCallback], race: { kind: "delay", step: 1 } };
      if (call.channel > 0) yield { steps: [set(some, 1), set(some), inCallback, mask, wait(2 * some), unmask] };
    }
    yield { steps: [set(0), ...Array<Step>(6).fill({ ...set(0), context: "callback" })] };
    for (const call of [set(0), set(1), absolute(1), absolute(2)]) {
      const steps = [{ ...set(some), context: "callback" } as const, edge, call];
      yield { steps, race: { kind: "tick", step: 1 }, rearmsInCall: true };
    }
    // Two calls that change one channel at once have no right outcome, so those pairs are left out.
    for (const outer of [set(some), set(1), absolute(some), clear, read]) {
      for (const inner of [read, ...(outer === read ? [set(some), clear] : onOthers)]) {
        const steps = [set(2 * some, inner.channel), { ...inner, context: "interrupt" } as const, outer];
        yield { steps, race: { kind: "delay", step: 1 } };
        if (inner.channel > 0) yield { steps: steps.slice(1), race: { kind: "delay", step: 0 } };
      }
    }
    for (const [state, outer] of [
      [wait(some), stop],
      [stop, start],
    ])
      yield { steps: [state, { ...read, context: "interrupt" }, outer], race: { kind: "delay", step: 1 } };
  }

  function* boundaries(): Generator<Plan> {
    const { range } = tick;
    for (const arm of [set, absolute]) {
      for (const ticks of [
        0xff,
        0x100,
        0xffff,
        0x1_0000,
        range / 2 - 1,
        range / 2,
        range / 2 + 1,
        range - some,
        range - 1,
      ]) {
        if (ticks < range) yield { steps: [arm(ticks)] };
        if (ticks < range) yield { steps: [set(some), wait(2 * some), arm(ticks)] };
      }
      for (const left of [0, 1, 2, 3, some / 2, some, some + 1]) {
        const nearWrap = step("nearWrap", { ticks: left });
        for (const ticks of [1, 2, some]) yield { steps: [nearWrap, arm(ticks)] };
        yield { steps: [nearWrap, arm(some), stop, start] };
      }
    }
    // A count that is read in parts tears at a carry. One out of 16 bits comes while a tick's phase is still known.
    const afterCarry = Math.max(range - 0x1_0000, 0);
    for (const left of role === "usual" ? [1, 2, 3] : [])
      yield { steps: [step("nearWrap", { ticks: afterCarry + left }), edge, read], race: { kind: "tick", step: 1 } };
  }

  function* soaks(): Generator<Plan> {
    for (const call of [set(some), absolute(some), set(0), set(1)])
      for (const then of [[wait(2 * some)], [wait(5)], [wait(5), clear], []])
        yield { steps: [call, ...then], rounds: SOAK_ROUNDS };
    // With no time between them, calls cannot make up for what each is wrongly credited.
    for (const call of [set(0), set(1)]) yield { steps: [call, call], rounds: SOAK_ROUNDS };
  }

  /** Where a tick outlasts the handler, the count that a callback sees shows one that is less than a tick early. */
  function* readsInCallbacks(): Generator<Plan> {
    for (const state of [read, step("nearWrap", { ticks: 1 }), step("nearWrap", { ticks: 2 })])
      for (const ticks of [1, 2, some])
        for (const arm of [set, absolute])
          yield { steps: [state, ...(state === read ? [] : [read]), { ...read, context: "callback" }, arm(ticks)] };
  }

  function* besideAnotherTimer(ticks: number): Generator<Plan> {
    const theirs = [set(ticks), absolute(ticks), clear, stop, start].map((each) => ({ ...each, other: true }));
    const begin = step("init", { other: true });
    yield { steps: [edge, begin], race: { kind: "tick", step: 0 } };
    for (const ours of [[], [set(8 * some)]])
      for (const length of [1, 2])
        for (const steps of sequences(theirs, length)) yield { steps: [begin, ...ours, ...steps] };
    for (const call of theirs.slice(0, 3))
      yield { steps: [begin, set(some), pause, call], race: { kind: "expiry", step: 2 } };
  }

  function* seeded(count: number): Generator<Plan> {
    for (let number = 0; number < count; number++) {
      const random = (name: string, below: number): number => seededValue(seed, `${number} ${name}`) % below;
      const steps = Array.from({ length: 5 + random("length", 8) }, (_, index): Step[] => {
        const chosen = [...everything, unmask][random(`${index}`, everything.length + 1)];
        const channel = chosen.channel && 1 + random(`channel ${index}`, channels - 1);
        const gap = step("pause", { cycles: random(`gap ${index}`, Math.ceil(2 * tick.cycles)) });
        return [{ ...chosen, channel }, gap];
      });
      yield { steps: steps.flat(), seeded: true };
    }
  }
}
