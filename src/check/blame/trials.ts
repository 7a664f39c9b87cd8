import type { Interceptor } from "../../cpu/core.js";
import type { Instruction } from "../../cpu/isa/instruction.js";
import { isQuery, type Scenario } from "../play/scenario.js";
import type { ScenarioPlayer } from "../play/scenario-player.js";
import { Violation } from "../play/violation.js";
import type { Change } from "./changes.js";

/** What a play costs besides its instructions, in instructions. */
const PLAY_COST = 600;
const USUAL_PLAY = 3000;
/** A query step asks dozens of questions, and one that fails has ended at the first wrong answer. */
const USUAL_QUERIES = 15_000;
const LONGEST_PLAY = 60_000;
const RUNAWAY = new Violation("hang", "an end", "it ran on");

export interface Outcome {
  /** Of its violations. */
  readonly kinds: readonly string[];
  readonly refusals: number;
  readonly instructions: number;
}

/** A scenario, and what the driver as it is makes of it. */
export interface Witness {
  readonly scenario: Scenario;
  readonly outcome: Outcome;
  readonly pcs: ReadonlySet<number>;
  /** What its first init runs, and how many instructions that takes. */
  readonly init: { readonly code: readonly Instruction[]; readonly length: number };
}

export const fails = ({ outcome }: Witness): boolean => outcome.kinds.length > 0;

/** Plays scenarios on a driver that is changed as it runs, and counts the work, which bounds a search the same on any host. */
export class Trials {
  work = 0;

  constructor(readonly player: ScenarioPlayer) {}

  witness(scenario: Scenario): Witness {
    const pcs = new Set<number>();
    const inInit: Instruction[] = [];
    const outcome = this.play(scenario, (instruction, run) => {
      pcs.add(instruction.address);
      if (this.player.latest?.caller.isInFirstCall) inInit.push(instruction);
      run();
    });
    return { scenario, outcome, pcs, init: { code: [...new Set(inInit)], length: inInit.length } };
  }

  /** A changed driver that takes far longer than the witness did is taken to hang. */
  retry({ scenario, outcome, init }: Witness, change: Change): Outcome {
    const usual = outcome.kinds.includes("hang") ? USUAL_PLAY : outcome.instructions;
    const rest = scenario.steps.some(({ op }) => isQuery(op)) ? USUAL_QUERIES : USUAL_PLAY;
    const skipsInit = !init.code.some(change.actsAt) && this.player.afterInit(scenario);
    return this.play(scenario, change.start(), Math.min(3 * usual + rest, LONGEST_PLAY), skipsInit ? init.length : 0);
  }

  /** With `skipped`, the first init is counted as so many instructions, and not played. */
  play(scenario: Scenario, interceptor: Interceptor, limit = LONGEST_PLAY, skipped = 0): Outcome {
    const { player } = this;
    const { core } = player.driver.machine;
    let instructions = skipped;
    player.prepare(scenario);
    // A changed driver can set the timer to make an event on every cycle of a long wait.
    player.driver.onWait = () => {
      if (++instructions > limit) throw RUNAWAY;
    };
    core.intercept((instruction, run) => {
      if (++instructions > limit) throw RUNAWAY;
      interceptor(instruction, run);
    });
    try {
      const { run, violations } = skipped > 0 ? player.skim(scenario) : player.play(scenario);
      return { kinds: violations.map(({ kind }) => kind), refusals: run.caller.refusals, instructions };
    } catch (error) {
      // Whatever a changed driver does to the machine, it only rules that change out.
      if (!(error instanceof Error)) throw error;
      return { kinds: ["fault"], refusals: 0, instructions };
    } finally {
      core.intercept(undefined);
      player.driver.onWait = undefined;
      this.work += instructions + PLAY_COST;
    }
  }
}
