import type { SourceLine } from "../../image/source-lines.js";
import type { Change } from "./changes.js";
import { companyOf, gapsIn, homeOfWrite, likeOthers, mostBy } from "./gaps.js";
import { type Mend, SURE, worthOf } from "./mending.js";
import { isSameLine, type Place, type Places } from "./places.js";
import type { Sides } from "./race.js";
import type { Executed, Recording } from "./recording.js";
import { fails, type Witness } from "./trials.js";

/** Mends that are worth this share of the best one are as good an account. */
const AS_GOOD = 0.97;
const AS_SUSPECT = 0.98;
const AS_SUSPECT_GAP = 0.85;
const NEAR_LINES = 2;
/** The value of an added write is itself a guess, so the places where it helps are judged more loosely. */
const AS_HELPFUL = 0.85;
/** The end of a hang's recording, which holds many turns of its loop. */
const LOOP_INSTRUCTIONS = 1000;

const lineKey = (place: SourceLine | null): string => `${place?.path}:${place?.line}`;

function nearness(first: Place | null, second: Place | null): number {
  const distance = Math.abs((first?.line ?? 0) - (second?.line ?? 0));
  return first?.path === second?.path && distance <= NEAR_LINES ? 10 - distance : 0;
}

/** A decision is most often the use of a wrong value, and a write that is added is the boldest claim. */
const WEIGHTS: Partial<Record<Change["kind"], number>> = { decision: 0.99, missing: 0.75 };
/** That a variable which nothing sets should be set explains more than a change to what reads it. */
const ONLY_WRITE = 1.02;

/** A decision that mends only some scenarios most likely steers them round the mistake. */
const DETOUR = 0.6;

function weightOf(mend: Mend): number {
  const { kind, isOnlyWrite } = mend.change;
  const worth = worthOf(mend);
  if (kind === "decision" && worth <= SURE) return worth * DETOUR;
  return worth * (isOnlyWrite ? ONLY_WRITE : (WEIGHTS[kind] ?? 1));
}

export interface PlacedMend extends Mend {
  readonly place: Place | null;
}

/** Two accesses are put in another order by the innermost function that leads to both. */
function placeOf({ at, passed }: Change, places: Places): Place | null {
  const own = places.stack(at).reverse();
  const other = passed ? places.stack(passed).reverse() : own;
  const parts = own.findIndex(
    (place, depth) =>
      lineKey(place) !== lineKey(other[depth] ?? null) || own[depth + 1]?.function !== other[depth + 1]?.function,
  );
  return own.at(parts) ?? null;
}

/** The lines of the loop that a hang ends in, in the innermost function that it never leaves. */
function loopIn({ executed }: Recording, places: Places): Set<string> {
  const end = executed.slice(-LOOP_INSTRUCTIONS);
  if (end.length < LOOP_INSTRUCTIONS || end[0].activation !== end.at(-1)?.activation) return new Set();
  const stacks = [...new Map(end.map((at) => [at.instruction, at])).values()].map((at) => places.stack(at).reverse());
  const owner = stacks[0].findLastIndex((place, depth) =>
    stacks.every((each) => each[depth]?.function === place.function),
  );
  return new Set(stacks.map((stack) => lineKey(stack[owner] ?? null)));
}

/** The line of a hang's loop that leads to an instruction. */
export function lineInLoop(at: Executed, recording: Recording, places: Places): Place | undefined {
  const loop = loopIn(recording, places);
  return places.stack(at).find((place) => loop.has(lineKey(place)));
}

/**
 * Of mends that are as good as each other, the one at the line that most of them pass through, and that goes best with
 * failing. The earliest comes first, since a wrong value can be put right anywhere downstream.
 */
function likeliestMend(
  mends: readonly PlacedMend[],
  all: readonly Mend[],
  witnesses: readonly Witness[],
  places: Places,
): PlacedMend {
  const suspicion = suspicionIn(witnesses, places);
  const voters = new Map(
    mends.map(({ change }) => [`${change.kind === "decision"} ${lineKey(places.of(change.at))}`, change]),
  );
  const lines = [...voters.values()].map(({ at }) => lineKey(places.of(at)));
  const votesFor = (place: Place, candidate: Change): number =>
    [...voters.values()].reduce((sum, { at }, index) => {
      // A decision and the value that it tests are hardly two witnesses.
      const share = lines.indexOf(lines[index]) === index ? 1 : 0.5;
      const [own, ...callers] = places.stack(at).map((each) => nearness(place, each));
      // A line that puts two calls in order shares in the mends inside them.
      return sum + share * Math.max(own ?? 0, ...(candidate.passed ? callers.map((vote) => vote / 2) : []));
    }, 0);
  const best = mostBy(mends, ({ place, change }) => (place ? votesFor(place, change) * suspicion(place) : 0) || 0);
  const lesser = all.filter((mend) => mend.broken === 0 && worthOf(mend) < AS_GOOD * worthOf(best[0]));
  return mostBy(best, ({ place }) => Number(lesser.some(({ change }) => isSameLine(places.of(change.at), place))))[0];
}

/** A variable needs another value, and is upstream of all that reads it. If no write at all will do, it is only a switch. */
function isWrongStore({ kind, at }: Change, mends: readonly Mend[], { effects }: Recording): boolean {
  if (kind !== "written" || effects.find(({ by }) => by === at)?.where !== "variable") return false;
  const isElsewhere = ({ change }: Mend): boolean => change.at.activation !== at.activation;
  const isSwitch = mends.some(({ change }) => change.kind === "needless" && change.at === at);
  return (
    !isSwitch && mends.filter(isElsewhere).every(({ change }) => change.at.index > at.index) && mends.some(isElsewhere)
  );
}

/** A line that races with itself, and can be mended there, needs no account from elsewhere. */
export function withinRace(mends: readonly Mend[], sides: Sides | undefined, places: Places): readonly Mend[] {
  const line = sides && lineKey(places.of(sides.after.by));
  if (!sides || line !== lineKey(places.of(sides.before.by))) return mends;
  const there = mends.filter(({ change }) => lineKey(places.of(change.at)) === line);
  return there.some((mend) => worthOf(mend) > SURE) ? there : mends;
}

export function bestMend(
  mends: readonly Mend[],
  recording: Recording,
  others: readonly Recording[],
  witnesses: readonly Witness[],
  places: Places,
): PlacedMend | undefined {
  // No write is missing if another value for one that is there, or a change to the same call, does as well.
  const replaces = (other: Change, { address, at, isOnlyWrite }: Change): boolean =>
    other.kind !== "missing" &&
    ((other.kind === "written" && other.address === address) ||
      (!isOnlyWrite && other.at.activation === at.activation));
  const isRedundant = (mend: Mend): boolean =>
    mend.change.kind === "missing" &&
    mends.some((other) => replaces(other.change, mend.change) && worthOf(other) >= worthOf(mend));
  const sorted = mends
    .filter((mend) => !isRedundant(mend))
    .sort((first, second) => weightOf(second) - weightOf(first) || first.change.at.index - second.change.at.index);
  const [first] = sorted;
  if (!first) return undefined;
  const within = (share: number): Mend[] => sorted.filter((mend) => weightOf(mend) >= share * weightOf(first));
  if (first.change.kind === "missing") {
    const { address } = first.change;
    const alike = within(AS_HELPFUL).filter(({ change }) => change.kind === "missing" && change.address === address);
    const helping = alike.map(({ change }) => change.at);
    const home = homeOfWrite(
      address,
      likeOthers(address, helping, recording, others),
      recording,
      places,
      suspicionIn(witnesses, places),
    );
    return { ...(alike.find(({ change }) => change.at === home?.at) ?? first), place: home?.place ?? null };
  }
  const best = within(AS_GOOD)
    .filter(({ change }) => change.kind !== "missing")
    .map((mend) => ({ ...mend, place: placeOf(mend.change, places) }));
  // Any value that a loop waits for can be changed to end it, so the loop itself is the better account.
  const loop = witnesses[0].outcome.kinds.includes("hang") ? loopIn(recording, places) : new Set();
  const looping = best.flatMap((mend) => {
    const place = places.stack(mend.change.at).find((each) => loop.has(lineKey(each)));
    return place ? [{ ...mend, place }] : [];
  });
  const stored = best.filter(({ change }) => isWrongStore(change, best, recording));
  return likeliestMend([looping, stored].find(({ length }) => length > 0) ?? best, sorted, witnesses, places);
}

/** Ochiai's measure: how well running a line, in any inlined copy of it, goes together with failing. */
function suspicionIn(witnesses: readonly Witness[], places: Places): (place: Place) => number {
  const failing = witnesses.filter(fails).length;
  const counts = new Map<string, { ran: number; failed: number }>();
  for (const witness of witnesses) {
    for (const key of new Set([...witness.pcs].flatMap((pc) => places.framesAt(pc).map(lineKey)))) {
      const { ran = 0, failed = 0 } = counts.get(key) ?? {};
      counts.set(key, { ran: ran + 1, failed: failed + Number(fails(witness)) });
    }
  }
  return (place) => {
    const { ran = 1, failed = 0 } = counts.get(lineKey(place)) ?? {};
    return failed / Math.sqrt(failing * ran);
  };
}

/**
 * With no mend: a gap that goes well with failing, or else the middle of the `suspects` that go best with it.
 */
export function likeliest(
  suspects: readonly { at: Executed; place: Place }[],
  { executed, effects }: Recording,
  witnesses: readonly Witness[],
  places: Places,
  canBeGuilty: (place: Place) => boolean,
): { at: Executed; place: Place; isGap?: boolean } | undefined {
  const suspicion = suspicionIn(witnesses, places);
  const lines = suspects.filter(({ place }) => canBeGuilty(place));
  const all = [...new Map(lines.map((each) => [lineKey(each.place), each])).values()];
  const most = Math.max(...all.map(({ place }) => suspicion(place)));
  const run = [...new Map(executed.map((at) => [at.instruction, at])).values()].flatMap((at) => places.stack(at));
  // The return of an inlined function has no code either.
  const isLast = (gap: Place): boolean =>
    !run.some((place) => place.function === gap.function && place.line > gap.line);
  const gaps = gapsIn(executed, places).filter(
    ({ at, place }) =>
      canBeGuilty(place) && !isLast(place) && places.stack(at).some((each) => suspicion(each) >= AS_SUSPECT_GAP * most),
  );
  const writes = effects.filter(({ kind }) => kind === "write");
  const gap = mostBy(gaps, ({ place }) => companyOf(place, writes, places)).at(-1);
  if (gap && companyOf(gap.place, writes, places) > 0) return { ...gap, isGap: true };
  const best = all.filter(({ place }) => suspicion(place) >= AS_SUSPECT * most);
  return mostBy(best, ({ place }) => best.reduce((sum, other) => sum + nearness(place, other.place), 0)).at(-1);
}

/**
 * A play that ends inside an interrupt shows no far side of the race. An earlier change may seem as good a mend only
 * because it moves the window, so it must be better than those in the two calls that met.
 */
export function withinInterrupt(mends: readonly Mend[], { effects }: Recording): readonly Mend[] {
  const inner = effects.findLast(({ by }) => by.activation.isInterrupt)?.by.activation;
  const near = mends.filter(({ change: { at } }) => at.activation === inner || at.activation === inner?.outer);
  const best = (some: readonly Mend[]): number => Math.max(0, ...some.map(worthOf));
  return best(near) < best(mends) ? mends : near;
}
