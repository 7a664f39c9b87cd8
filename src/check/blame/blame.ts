/**
 * Blame looks for the line behind a failure, and knows no driver and no timer. A change that mends all the failing
 * scenarios nearby and breaks none is the best evidence. Next come the shapes that one recording shows (a mask that is
 * left, a stale read, an interrupt that is only still pending), then the two sides of a race, then the best imperfect
 * mend, and last the code that goes best with failing. The line may then move to a caller or to a declaration.
 */

import type { Firmware } from "../../image/firmware.js";
import type { Scenario } from "../play/scenario.js";
import type { ScenarioPlayer } from "../play/scenario-player.js";
import { Violation } from "../play/violation.js";
import { type Account, type Moment, type Namer, phraseOf } from "./account.js";
import type { Change } from "./changes.js";
import { wrongDeclaration } from "./constants.js";
import { Declarations, type SourceReader } from "./declarations.js";
import { statementFor } from "./edges.js";
import { evidenceFor } from "./evidence.js";
import { constantRefusal, type Lead, literalArgument } from "./folded.js";
import { argumentGuard, GIVES_UP, impossibleListing, rateGuard } from "./guards.js";
import { atViolation, guess, noSwitch, unserved } from "./guesses.js";
import { emptyCall, idleCall, idleHandler } from "./idle.js";
import { disabledInterrupt, keepingInterrupt } from "./interrupts.js";
import { guiltyLayer } from "./layers.js";
import { leftMask, neverMasked, outsideMask } from "./masks.js";
import { Mending, SURE, worthOf } from "./mending.js";
import { type Case, neighboursOf } from "./neighbours.js";
import { type Place, Places } from "./places.js";
import { closesWindow, findSides, type Sides, sidesOfInterrupt } from "./race.js";
import { bestMend, type PlacedMend, withinInterrupt, withinRace } from "./ranking.js";
import { type Effect, type Recording, record } from "./recording.js";
import { costlyRestart, leftStopped } from "./restarts.js";
import type { Charge, Scene } from "./scene.js";
import { harmfulRefusal, neverStarted, rateWrite } from "./set-up.js";
import { leftOverInterrupt, reliesOnStale } from "./suspects.js";
import { erasedRequest, overwrittenPeriod } from "./trespass.js";
import { fails, Trials, type Witness } from "./trials.js";
import { unlikeTwin } from "./twins.js";
import { unusedRead } from "./unused-reads.js";
import { neverSet, ofLastAnswer, passedToCallback } from "./values.js";

/** The passing neighbours that are recorded, for what the driver does when all is well. */
const OTHERS_RECORDED = 12;
/** In instructions. Only neighbours that hang use it up. */
const NEIGHBOURS_WORK = 1_500_000;

const MENDS: Readonly<Record<Change["kind"], (subject: string, name: string) => string>> = {
  decision: (subject) => `${subject} decides otherwise`,
  result: (subject) => `${subject} computes another value`,
  written: (subject, name) => `${subject} writes another value to ${name}`,
  needless: (subject, name) => `${subject} does not write to ${name}`,
  later: (subject, name) => `${subject} writes to ${name} later`,
  earlier: (subject, name) => `${subject} writes to ${name} earlier`,
  missing: (_, name) => `${name} is also written here`,
};

class Inquiry implements Scene {
  readonly trials = new Trials(this.player);
  readonly recording = this.record(this.failing.scenario);
  readonly own = this.trials.witness(this.failing.scenario);
  readonly neighbours: readonly Witness[];
  readonly others: readonly Recording[];
  readonly places: Places;

  constructor(
    private readonly player: ScenarioPlayer,
    readonly failing: Case,
    readonly violation: Violation,
    private readonly firmware: Firmware,
    readonly namer: Namer,
    private readonly readSource: SourceReader,
  ) {
    this.neighbours = neighboursOf(failing, player.driver).flatMap((scenario) =>
      this.trials.work < NEIGHBOURS_WORK ? this.trials.witness(scenario) : [],
    );
    const met = new Set<number>();
    const adding = this.neighbours
      .filter((each) => !fails(each))
      .filter(({ pcs }) => met.size < [...pcs].reduce((all, pc) => all.add(pc), met).size);
    this.others = adding.slice(0, OTHERS_RECORDED).map(({ scenario }) => this.record(scenario));
    this.places = new Places(firmware, [this.recording, ...this.others]);
  }

  account(): Account {
    const { trials, failing, recording, places, neighbours, own } = this;
    const mending = new Mending(trials, places, own, failing.kind, neighbours);
    const sides = this.isInterrupted
      ? sidesOfInterrupt(recording)
      : findSides(trials, failing, recording, (scenario) => this.record(scenario));
    const unheard = disabledInterrupt(this);
    const plain = leftMask(this) ?? unheard ?? leftOverInterrupt(this) ?? reliesOnStale(this) ?? this.lostRace(sides);
    if (!unheard && (this.violation.rule !== "irq-state" || !plain))
      mending.search(recording, plain ? undefined : this.others);
    const canBeGuilty = guiltyLayer(this);
    const possible = ofLastAnswer(
      this,
      keepingInterrupt(this, mending.mends).filter(({ change }) => canBeGuilty(places.of(change.at))),
    );
    const mend = bestMend(
      this.isInterrupted && !sides ? withinInterrupt(possible, recording) : withinRace(possible, sides, places),
      recording,
      this.others,
      [own, ...neighbours],
      places,
    );
    const isSure =
      mend !== undefined && worthOf(mend) > SURE && (!sides || closesWindow(trials, failing, own, mend.change));
    const isInPlace = isSure && mend.change.kind !== "missing";
    const misjudged = rateGuard(this);
    const found =
      argumentGuard(this, mend) ??
      impossibleListing(this) ??
      harmfulRefusal(this) ??
      neverMasked(this) ??
      (isInPlace ? undefined : emptyCall(this)) ??
      neverStarted(this, mend) ??
      (plain?.how === "stale" && outsideMask(this, plain) ? plain : undefined) ??
      (plain && this.isInterrupted ? undefined : unlikeTwin(this)) ??
      (misjudged?.how === GIVES_UP ? misjudged : undefined) ??
      (this.isInterrupted || sides ? undefined : overwrittenPeriod(this)) ??
      (isSure ? this.mended(mend) : undefined) ??
      plain ??
      misjudged ??
      neverSet(this) ??
      (this.isInterrupted ? undefined : (leftStopped(this) ?? costlyRestart(this) ?? erasedRequest(this))) ??
      (mend?.broken === 0 ? this.mended(mend) : undefined) ??
      idleHandler(this) ??
      noSwitch(this) ??
      atViolation(this) ??
      rateWrite(this) ??
      (mend?.broken === 1 ? this.mended(mend) : undefined) ??
      idleCall(this, canBeGuilty) ??
      unserved(this) ??
      guess(this, mending.mends) ??
      this.mended(mend);
    const charge = found && (outsideMask(this, found) ?? passedToCallback(this, found) ?? found);
    const place = charge?.place ?? (charge ? places.of(charge.at) : null);
    const shown = [...(charge?.shown ?? []), ...(sides ? [sides.after, sides.before] : [])];
    const isGuilty = ({ by }: Effect): boolean =>
      places.of(by)?.line === place?.line && by.activation === charge?.at.activation;
    const moment = (effect: Effect): Moment => this.moment(effect, place !== null && isGuilty(effect));
    const line = place ? `${place.path}:${place.line}` : charge?.at.instruction.address;
    // The cause stays with the line of code, so that findings merge alike with and without the source.
    const declared = charge && place && this.leadInSource(charge, place, isInPlace || !!plain);
    return {
      place: declared?.place ?? place,
      why: declared?.why ?? charge?.why ?? "",
      race: sides ? { event: this.event, after: moment(sides.after), before: moment(sides.before) } : null,
      evidence: evidenceFor(recording, charge?.at, shown, charge?.address).map(moment),
      cause: charge?.how ? `${charge.how} ${charge.isHabit ? "anywhere" : line}` : null,
    };
  }

  private leadInSource(charge: Charge, place: Place, isFirm: boolean): Lead | undefined {
    const source = new Declarations(this.readSource);
    if (source.textAt(place) === "") return undefined;
    return (
      wrongDeclaration(this, source, charge, place, isFirm) ??
      (isFirm || charge.how === "empty" ? undefined : unusedRead(this, source)) ??
      literalArgument(this, source, charge, place) ??
      constantRefusal(this, source, charge) ??
      statementFor(source, charge, place)
    );
  }

  record(scenario: Scenario): Recording {
    const { player } = this;
    player.prepare(scenario);
    return record(player, this.firmware.symbols, () => player.play(scenario))[0];
  }

  recordCalls(calls: () => void): Recording {
    const { player } = this;
    player.play(this.failing.scenario);
    const attempt = (): void => {
      try {
        calls();
      } catch (error) {
        // What the driver did up to a violation is still evidence.
        if (!(error instanceof Violation)) throw error;
      }
    };
    return record(player, this.firmware.symbols, attempt)[0];
  }

  private moment(effect: Effect, guilty = false): Moment {
    return this.namer.moment(effect, this.places.of(effect.by), guilty);
  }

  phrase(effect: Effect): string {
    return phraseOf(this.moment(effect));
  }

  private get isInterrupted(): boolean {
    return this.failing.scenario.steps.some(({ context }) => context === "interrupt" || context === "urgent");
  }

  private get event(): string {
    const { scenario, knob } = this.failing;
    if (this.isInterrupted) return "the interrupt";
    return scenario.steps[knob.step].op === "pause" ? "the alarm's match" : "a tick";
  }

  private mended(mend: PlacedMend | undefined): Charge | undefined {
    if (!mend) return undefined;
    const { kind, at, address } = mend.change;
    const inner = this.places.of(at)?.function;
    const subject = inner === mend.place?.function ? "this line" : `${inner}, called from here,`;
    const why = `the calls pass if ${MENDS[kind](subject, this.namer.nameAt(address))}${mend.broken > 0 ? ", though others then fail" : ""}`;
    return { at, place: mend.place, why, how: mend.broken === 0 ? "mend" : null, address };
  }

  private lostRace(sides: Sides | undefined): Charge | undefined {
    if (!sides) return undefined;
    const { after, before } = sides;
    const why = `it fails if ${this.event} falls between ${this.phrase(after)} and ${this.phrase(before)}`;
    const isRewrite = after.kind === "read" && before.kind === "write" && after.address === before.address;
    if (isRewrite && !this.isInterrupted)
      return { at: before.by, why, how: `rewrite ${before.address}`, isHabit: true };
    return { at: (this.isInterrupted ? after : before).by, why, how: `race from ${this.places.of(after.by)?.line}` };
  }
}

export const blame = (...given: ConstructorParameters<typeof Inquiry>): Account => new Inquiry(...given).account();
