/**
 * A race is lost when an event falls between two accesses. At each end of its window lie two plays, a cycle apart, of
 * which one fails and one passes. Holding the earlier one up for that cycle turns it into the other only if it is
 * done before the access that the event crosses there. So the last access at which it works is one side of the race.
 */

import { type Scenario, turned } from "../play/scenario.js";
import type { Change } from "./changes.js";
import type { Case } from "./neighbours.js";
import type { Effect, Recording } from "./recording.js";
import type { Trials, Witness } from "./trials.js";

/** A wider window is a matter of phase, and of no two accesses. */
const WIDEST_WINDOW = 200;
const MOST_ACCESSES_TRIED = 80;
/** A slow bus can stretch the one cycle between two plays to this. */
const LONGEST_DELAY = 16;
/** How far a window is looked for, from where it was and from a tick to either side. */
const MOVED_CYCLES = 40;

/** The event fell after the one and before the other. */
export interface Sides {
  readonly after: Effect;
  readonly before: Effect;
}

export function findSides(
  trials: Trials,
  { scenario, kind, knob, racy }: Case,
  recording: Recording,
  recordOther: (scenario: Scenario) => Recording,
): Sides | undefined {
  const { player } = trials;
  const { timeline, bus } = player.driver.machine;
  const tick = player.prepare(scenario)?.tick;
  // Each play of a hang lasts as long as the policy allows.
  if (!racy || kind === "hang" || knob.field !== "cycles" || !tick || scenario.rounds > 1) return undefined;
  // A phase comes round again after a tick.
  const period = scenario.steps[knob.step].op === "edge" ? Math.ceil(tick.cycles) : 0;
  const at = (value: number): Scenario => turned(scenario, knob, value < 0 ? value + period : value);

  /** The last effect of `play` before which a delay, to where `other` is by then, changes the outcome. */
  const crossed = (play: Scenario, other: Scenario, isFailing: boolean): Effect | undefined => {
    const [{ effects }, { executed }] = [recordOther(play), recordOther(other)];
    const round = period ? Math.round(tick.cycles) : Infinity;
    let lag = 0;
    const delays = effects.map(({ by }) => {
      const twin = executed[by.index - executed[0].index];
      if (twin?.instruction === by.instruction) lag = (twin.cycle - by.cycle) % round;
      return lag < 0 ? lag + round : lag;
    });
    return effects.findLast(({ by }, position) => {
      const delay = delays[position];
      if (delay === 0 || delay > LONGEST_DELAY || position < effects.length - MOST_ACCESSES_TRIED) return false;
      let index = 0;
      const { kinds } = trials.play(play, (_, run) => {
        // The wait for a buffered write would swallow the delay.
        if (index === by.index) bus.drain();
        if (index++ === by.index) timeline.advanceTo(timeline.now + delay);
        run();
      });
      return kinds.includes(kind) !== isFailing;
    });
  };

  const own = scenario.steps[knob.step].cycles;
  const ends = [-1, 1].map((direction) => {
    let last = own;
    const isInRange = (): boolean => last + direction + period >= 0;
    while (isInRange() && Math.abs(last - own) <= WIDEST_WINDOW && player.fails(at(last + direction), kind))
      last += direction;
    return { last, next: isInRange() ? last + direction : undefined };
  });
  if (ends[1].last - ends[0].last >= Math.min(WIDEST_WINDOW, period || Infinity)) return undefined;
  const sides = ends.map(({ last, next }) =>
    next === undefined
      ? undefined
      : { opens: crossed(at(last), at(next), true), closes: crossed(at(next), at(last), false) },
  );
  const twinOf = (effect: Effect | undefined): Effect | undefined => {
    const distance = ({ by }: Effect): number => Math.abs(by.index - (effect?.by.index ?? 0));
    const twins = recording.effects.filter(({ by }) => by.instruction === effect?.by.instruction);
    return twins.sort((first, second) => distance(first) - distance(second))[0];
  };
  // Which way the knob moves the event depends on its step.
  const [after, before] = [twinOf(sides[0]?.opens ?? sides[1]?.opens), twinOf(sides[0]?.closes ?? sides[1]?.closes)];
  return after && before && after.by.index < before.by.index ? { after, before } : undefined;
}

/** Where the event is an interrupt that makes a call, the failing play itself shows what it came between. */
export function sidesOfInterrupt({ effects }: Recording): Sides | undefined {
  const inner = effects.findLast(({ by }) => by.activation.isInterrupt)?.by;
  const outer = effects.filter(({ by }) => by.activation === inner?.activation.outer);
  const next = outer.findIndex(({ by }) => by.index > (inner?.index ?? 0));
  return next > 0 ? { after: outer[next - 1], before: outer[next] } : undefined;
}

/** Most changes that mend a race only move its window. */
export function closesWindow(trials: Trials, { scenario, kind, knob }: Case, own: Witness, change: Change): boolean {
  const tick = Math.round(trials.player.prepare(scenario)?.tick.cycles ?? 0);
  const turns = Array.from({ length: 2 * MOVED_CYCLES }, (_, index) => (index & 1 ? -(index + 1) : index) / 2);
  const values = turns.flatMap((turn) =>
    [0, tick, -tick].map((ticks) => scenario.steps[knob.step].cycles + turn + ticks),
  );
  return [...new Set(values)]
    .filter((value) => value >= 0)
    .every((value) => !trials.retry({ ...own, scenario: turned(scenario, knob, value) }, change).kinds.includes(kind));
}
