// Where a statement that is not there would stand.

import { isSameLine, type Place, type Places } from "./places.js";
import type { Effect, Executed, Recording } from "./recording.js";

const NEAR_LINES = 2;
const AS_SUSPECT = 0.85;

/** A statement that is passed and has no code: a macro that expands to nothing, or a store that the compiler found dead. */
export interface Gap {
  readonly place: Place;
  /** The instruction that follows. */
  readonly at: Executed;
}

const functionOf = (place: Place): string => `${place.path} ${place.function}`;

export const gapsIn = (stretch: readonly Executed[], places: Places): Gap[] =>
  [...new Map(stretch.map((at) => [at.instruction, at])).values()].flatMap((at) =>
    places.emptyBefore(at).map((place) => ({ at, place })),
  );

/** How many lines around `place` make one of `writes`. Statements of a kind stand together. */
export function companyOf(place: Place, writes: readonly Effect[], places: Places): number {
  const near = writes
    .map(({ by }) => places.of(by))
    .filter((each) => each && functionOf(each) === functionOf(place) && Math.abs(each.line - place.line) <= NEAR_LINES);
  return new Set(near.map((each) => each?.line)).size;
}

/** What runs from the effect before `at` to the one after it. A write has much the same outcome anywhere in there. */
function stretchAround(at: Executed, { executed, effects }: Recording): Executed[] {
  const from = effects.findLast(({ by }) => by.activation === at.activation && by.index < at.index)?.by.index ?? -1;
  const to = effects.find(({ by }) => by.activation === at.activation && by.index > at.index)?.by.index ?? at.index;
  return executed.filter(({ activation, index }) => activation === at.activation && index > from && index <= to);
}

export const mostBy = <Each>(all: readonly Each[], score: (each: Each) => number): Each[] => {
  const scores = all.map(score);
  const most = Math.max(...scores);
  return all.filter((_, index) => scores[index] === most);
};

const signOf = (effect: Effect | undefined): string => (effect ? `${effect.kind} ${effect.address}` : "none");

/**
 * Drivers repeat their sequences. These are the places whose neighbours are those of a write to `address` elsewhere.
 * Failing that, what only later calls write is not missing in init.
 */
export function likeOthers(
  address: number,
  helping: readonly Executed[],
  recording: Recording,
  others: readonly Recording[],
): Executed[] {
  const deedsOf = ({ effects }: Recording, { activation }: Executed): Effect[] =>
    effects.filter(({ kind, by }) => kind !== "read" && by.activation === activation);
  const known = [recording, ...others].flatMap((each) => {
    const writes = each.effects.filter((effect) => effect.kind === "write" && effect.address === address);
    return [...new Map(writes.map((write) => [write.by.instruction, write])).values()].map((write) => {
      const deeds = deedsOf(each, write.by);
      const [before, after] = [-1, 1].map((by) => signOf(deeds[deeds.indexOf(write) + by]));
      return { before, after, call: write.by.activation.name };
    });
  });
  const isAmidLike = (at: Executed): boolean => {
    const deeds = deedsOf(recording, at);
    const before = deeds.findLast(({ by }) => by.index < at.index);
    const after = deeds.find(({ by }) => by.index >= at.index);
    return known.some((each) => each.before === signOf(before) && each.after === signOf(after));
  };
  const isLeftToCalls = known.length > 0 && known.every(({ call }) => call !== "init");
  return mostBy(helping, (at) => 2 * Number(isAmidLike(at)) - Number(isLeftToCalls && at.activation.name === "init"));
}

/**
 * The line for a write to `address` that helps just before each of `helping`. It is in a file that uses that address,
 * in a gap if there is one, in code that goes with failing, and amid the writes of its kind. A helper that the passing
 * scenarios run as well is less likely to lack it.
 */
export function homeOfWrite(
  address: number,
  helping: readonly Executed[],
  recording: Recording,
  places: Places,
  suspicion: (place: Place) => number,
): { at: Executed; place: Place } | undefined {
  const uses = recording.effects.filter((each) => each.address === address);
  const files = new Set(uses.map(({ by }) => places.of(by)?.path));
  const isVariable = uses[0]?.where === "variable";
  const siblings = recording.effects.filter(
    ({ kind, where }) => kind === "write" && (where === "variable") === isVariable,
  );
  const writes = [...new Map(siblings.map((each) => [each.by.instruction, each])).values()];
  const candidates = helping
    .toSorted((first, second) => first.index - second.index)
    .flatMap((at) => [
      ...gapsIn(stretchAround(at, recording), places)
        .filter(({ place }) => companyOf(place, writes, places) > 0)
        .map(({ place }) => ({ at, place, isGap: true })),
      // What is missing in a caller is a call, and few helpers only set a variable.
      ...places
        .stack(at)
        .slice(0, isVariable ? 1 : undefined)
        .map((place) => ({ at, place, isGap: false })),
    ]);
  const owned = mostBy(candidates, ({ place, isGap }) => 2 * Number(files.has(place.path)) + Number(isGap));
  const [first] = owned;
  const before = uses.findLast(({ kind, by }) => kind === "write" && by.activation === first?.at.activation);
  const overruled = before && !files.has(first.place.path) && places.of(before.by);
  if (overruled) return { at: first.at, place: overruled };
  const amid = mostBy(owned, ({ place }) => Math.sign(companyOf(place, writes, places)));
  const most = Math.max(...amid.map(({ place }) => suspicion(place)));
  const suspect = amid.filter(({ place }) => !(suspicion(place) < AS_SUSPECT * most));
  const isSibling = (place: Place): boolean => writes.some(({ by }) => isSameLine(places.of(by), place));
  const best = mostBy(
    suspect,
    ({ at, place }) =>
      4 * companyOf(place, writes, places) + 2 * Number(isSibling(place)) + Number(isSameLine(places.of(at), place)),
  );
  const lines = best.filter(({ place }, index) => best.findIndex((each) => isSameLine(each.place, place)) === index);
  const middle = lines[(lines.length - 1) >> 1];
  // The write goes before a line, so of two in one function the upper is nearer.
  const together = lines
    .filter(({ place }) => functionOf(place) === functionOf(middle.place))
    .sort((one, other) => one.place.line - other.place.line);
  return together[(together.length - 1) >> 1];
}
