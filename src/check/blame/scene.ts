import type { Scenario } from "../play/scenario.js";
import type { Violation } from "../play/violation.js";
import type { Namer } from "./account.js";
import type { Case } from "./neighbours.js";
import type { Place, Places } from "./places.js";
import type { Effect, Executed, Recording } from "./recording.js";
import type { Trials, Witness } from "./trials.js";

/** What blame knows of a failure. */
export interface Scene {
  readonly failing: Case;
  readonly violation: Violation;
  readonly trials: Trials;
  readonly own: Witness;
  readonly recording: Recording;
  readonly neighbours: readonly Witness[];
  /** Of some neighbours that pass. */
  readonly others: readonly Recording[];
  readonly places: Places;
  readonly namer: Namer;
  record(scenario: Scenario): Recording;
  /** Of calls that follow the failing play. */
  recordCalls(calls: () => void): Recording;
  /** Such as "the masking (timer.c:199)". */
  phrase(effect: Effect): string;
}

/** An instruction, and the reason to suspect it. */
export interface Charge {
  readonly at: Executed;
  readonly place?: Place | null;
  readonly why: string;
  /** How it goes wrong, if that is more than a guess. With the line, it tells one bug from another. */
  readonly how: string | null;
  /** It is one mistake, on however many lines it is made. */
  readonly isHabit?: boolean;
  /** The mistake is where that line's function opens or ends, or where the line's argument is set. */
  readonly edge?: "opening" | "ending" | "argument";
  readonly shown?: readonly Effect[];
  readonly address?: number;
}
