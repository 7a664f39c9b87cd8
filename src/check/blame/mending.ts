/**
 * A wrong state is followed back by experiment. Each instruction of the failing play is changed a little in turn, and
 * writes are tried where the driver makes none. A change under which the play passes lies on the way from the mistake to
 * the symptom. It is then tried on the neighbouring scenarios: the nearer it is to the mistake, the more of the failing
 * ones it mends, and the fewer of the passing ones it breaks.
 */

import { type Change, changesIn } from "./changes.js";
import { Copies } from "./copies.js";
import { inserted, type Omission, omissionsIn, unsetVariables, unstoredValues } from "./omissions.js";
import type { Places } from "./places.js";
import type { Effect, Executed, Recording } from "./recording.js";
import { fails, type Outcome, type Trials, type Witness } from "./trials.js";

/** In instructions, for each pass. */
const WORK = 1_000_000;
/** A mend that is worth more than this needs no other evidence. */
export const SURE = 0.9;
const MOST_BROKEN = 2;
const MOST_PASSING_TRIED = 60;
const MOST_FAILING_TRIED = 16;
const OMISSIONS_PLACED = 3;
const REFUSABLE = ["rate", "result", "fault", "hang"];

export interface Mend {
  readonly change: Change;
  /** The share of the failing scenarios that it mends. */
  readonly mended: number;
  /** Passing scenarios that it breaks, counted up to a few. */
  readonly broken: number;
}

export const worthOf = ({ mended, broken }: Mend): number => mended / 3 ** broken;

const evenly = <Each>(all: readonly Each[], most: number): Each[] =>
  all.filter((_, index) => Math.floor(((index + 1) * most) / all.length) > Math.floor((index * most) / all.length));

export class Mending {
  readonly mends: Mend[] = [];
  private readonly copies = new Copies(this.places);
  private readonly failing: readonly Witness[];
  /** The one that a change last broke comes first, since it is likely to refute the next too. */
  private readonly passing: Witness[];

  constructor(
    private readonly trials: Trials,
    private readonly places: Places,
    private readonly own: Witness,
    private readonly kind: string,
    neighbours: readonly Witness[],
  ) {
    this.failing = evenly(neighbours.filter(fails), MOST_FAILING_TRIED);
    this.passing = neighbours.filter((each) => !fails(each)).reverse();
  }

  search(recording: Recording, others: readonly Recording[] | undefined): void {
    const { machine } = this.trials.player.driver;
    this.tryEach(changesIn(machine, this.copies, recording), 2 * WORK);
    if (recording.opening && !this.isSettled) this.tryEach(changesIn(machine, this.copies, recording.opening), WORK);
    // A write to another module's variable can only mend by moving the timing.
    const owned = (each: Recording): Recording => ({
      ...each,
      effects: each.effects.filter(
        ({ kind, where, by }) => kind !== "read" || where !== "variable" || !this.places.isForeign(by),
      ),
    });
    if (others) this.tryOmissions(owned(recording), others.map(owned));
  }

  private get isSettled(): boolean {
    return this.mends.some((mend) => worthOf(mend) > SURE);
  }

  /** Each write is tried at a few places, and the best are then tried at all, to see where they belong. */
  private tryOmissions(recording: Recording, others: readonly Recording[]): void {
    const { machine } = this.trials.player.driver;
    const { executed, effects } = recording;
    const timer = this.own.scenario.timer.name;
    const entries = new Map(executed.toReversed().map((each) => [each.activation, each]));
    const latched = new Set(
      effects.flatMap(({ where, by, address }) => (where === "timer" && by.activation.name === "read" ? address : [])),
    );
    const origins = new Map<Change, Omission>();
    const tryAt = (
      places: readonly Executed[],
      omissionsAt: (at: Executed) => readonly Omission[],
      work = WORK,
    ): void => {
      const changes = places.flatMap((at) =>
        omissionsAt(at)
          // A read that did more than latch the counter could make any count look right.
          .filter(({ address }) => at.activation.name !== "read" || latched.has(address))
          .map(
            (omission) =>
              [inserted(machine, this.copies, omission, at, entries.get(at.activation) ?? at), omission] as const,
          ),
      );
      for (const [change, omission] of changes) origins.set(change, omission);
      this.tryEach(
        changes.map(([change]) => change),
        work,
      );
    };
    const once = (some: readonly Effect[]): Executed[] =>
      [...new Map(some.map(({ by }) => [by.instruction, by])).values()].reverse();
    const ends = once([...new Map(effects.map((each) => [each.by.activation, each])).values()]);
    const writes = once(effects.filter(({ kind, where }) => kind === "write" && where === "timer"));
    const few = [...new Set([...ends, ...writes])];
    const unset = unsetVariables(recording);
    tryAt(few, () => unset);
    const omissions = omissionsIn(machine, timer, [recording, ...others]);
    if (!this.isSettled) tryAt(few, () => omissions);
    if (!this.isSettled) tryAt(few, (at) => unstoredValues(machine, timer, recording, at), 3 * WORK);
    const best = this.mends.toSorted((first, second) => worthOf(second) - worthOf(first));
    const found = [...new Set(best.flatMap(({ change }) => origins.get(change) ?? []))].slice(0, OMISSIONS_PLACED);
    tryAt(
      once(effects).filter((at) => !few.includes(at)),
      () => found,
    );
  }

  private tryEach(changes: readonly Change[], work: number): void {
    const { trials, own } = this;
    const end = trials.work + work;
    const hopeful: Change[] = [];
    for (const change of changes) {
      if (trials.work > end) break;
      if (this.isMended(own, trials.retry(own, change))) hopeful.push(change);
    }
    for (const change of hopeful) if (trials.work < end + work) this.mends.push(this.weigh(change));
  }

  /** Misuse does not end a play, so a failure can be mended beside it. */
  private isMended(witness: Witness, { kinds, refusals }: Outcome): boolean {
    const isOwn = witness === this.own;
    if (refusals > witness.outcome.refusals && !this.mayRefuse(witness)) return false;
    return kinds.every((kind) => isOwn && kind !== this.kind && witness.outcome.kinds.includes(kind));
  }

  /**
   * Refusing a call mends anything. It counts only where the call may have been one to refuse, and where some scenario
   * that the driver accepts and passes would show a change that refuses all.
   */
  private mayRefuse({ scenario }: Witness): boolean {
    const isDoubtful = REFUSABLE.includes(this.kind) || scenario.steps[0].op === "measure";
    return isDoubtful && this.passing.some(({ outcome }) => outcome.refusals === 0);
  }

  private weigh(change: Change): Mend {
    const { trials, passing, failing } = this;
    const meets = ({ pcs }: Witness): boolean => this.copies.isLineAmong(change.at.instruction, pcs);
    let broken = 0;
    for (const witness of passing.filter(meets).slice(0, MOST_PASSING_TRIED)) {
      const { kinds, refusals } = trials.retry(witness, change);
      if (kinds.length === 0 && refusals <= witness.outcome.refusals) continue;
      passing.unshift(...passing.splice(passing.indexOf(witness), 1));
      if (++broken === MOST_BROKEN) return { change, mended: 1 / (failing.length + 1), broken };
    }
    const mended = failing.filter((each) => meets(each) && this.isMended(each, trials.retry(each, change)));
    return { change, mended: (mended.length + 1) / (failing.length + 1), broken };
  }
}
