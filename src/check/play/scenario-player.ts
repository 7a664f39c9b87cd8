import type { Snapshot } from "../../sim/snapshots.js";
import type { BootedDriver } from "./booted-driver.js";
import { type Calibration, calibrate, patienceFor } from "./calibration.js";
import { Caller, type Narrator } from "./caller.js";
import { allowingFor, measurePath } from "./handler-path.js";
import { allowingForList, type Policy } from "./policy.js";
import type { Scenario, TimerProfile } from "./scenario.js";
import { ScenarioRun } from "./scenario-run.js";
import { Violation } from "./violation.js";

interface Played {
  readonly run: ScenarioRun;
  readonly violations: Violation[];
}

/** Plays any number of scenarios on one driver, each from the snapshot of its boot. */
export class ScenarioPlayer {
  plays = 0;
  /** The instructions that plays have run, and the events that they have waited through. It is the same on any host. */
  work = 0;
  /** What is being played, or was last. A probe has no scenario. */
  latest: { readonly caller: Caller; readonly scenario?: Scenario } | undefined;
  private readonly calibrations = new Map<string, Calibration | undefined>();
  /** The cycles of the handler, for each calibration. */
  private readonly paths = new Map<Calibration | undefined, number>();
  private readonly afterInits = new Map<Calibration, Snapshot | undefined>();

  /** `beforePlay` may throw to end the work. */
  constructor(
    readonly driver: BootedDriver,
    readonly policy: Policy,
    private readonly beforePlay: () => void = () => {},
  ) {}

  /** Undefined if the timer cannot be measured at this rate. The `measure` scenario then says why. */
  readonly calibration = ({ device }: TimerProfile, hertz: number): Calibration | undefined => {
    const key = `${device} ${hertz}`;
    if (!this.calibrations.has(key))
      this.calibrations.set(
        key,
        this.probe((caller) => calibrate(caller, device, hertz, this.policy)),
      );
    return this.calibrations.get(key);
  };

  /** Does `action` from a fresh start, with no rule but those of a Caller. Undefined if it breaks one. */
  probe<Result>(action: (caller: Caller) => Result, onCallback = (): void => {}): Result | undefined {
    const { driver } = this;
    driver.restart();
    driver.patience = this.policy["hang.cycles"];
    try {
      this.latest = { caller: new Caller(driver, undefined, onCallback) };
      return action(this.latest.caller);
    } catch (error) {
      if (error instanceof Violation) return undefined;
      throw error;
    }
  }

  /** Measures what the scenario needs, which cannot be done in the middle of it. */
  prepare({ timer, hertz, steps }: Scenario): Calibration | undefined {
    for (const each of steps) if (each.hertz) this.calibration(timer, each.hertz);
    const calibration = steps[0]?.op === "measure" ? undefined : this.calibration(timer, hertz);
    const hasPath = this.driver.machine.core.instructions > 0;
    if (calibration && hasPath && !this.paths.has(calibration)) {
      const { tick } = calibration;
      const path = this.probe((caller) => {
        this.driver.patience = patienceFor(this.policy, tick.cycles);
        return measurePath(caller, timer, hertz, tick);
      });
      this.paths.set(calibration, path ?? 0);
    }
    return calibration;
  }

  /** How long the handler takes; 0 for a TypeScript driver. */
  pathCycles(scenario: Scenario): number {
    return this.paths.get(this.prepare(scenario)) ?? 0;
  }

  /** The policy, with what the handler's length and a timer list's configuration add to it. */
  policyFor(scenario: Scenario): Policy {
    const policy = allowingFor(this.policy, this.pathCycles(scenario));
    const list = this.driver.fixedCounters?.[scenario.timer.device]?.list;
    return list ? allowingForList(policy, list, this.prepare(scenario)?.tick.cycles ?? 0) : policy;
  }

  play(scenario: Scenario, narrator?: Narrator): Played {
    return this.playFrom(undefined, scenario, narrator);
  }

  /** The same cycles and violations as `play`, for a caller that need not watch the first init. */
  skim(scenario: Scenario): Played {
    return this.playFrom(this.afterInit(scenario), scenario);
  }

  /** Where `skim` starts, if not at the boot. A TypeScript driver's state is in no snapshot. */
  afterInit(scenario: Scenario): Snapshot | undefined {
    const { driver, afterInits } = this;
    const calibration = this.prepare(scenario);
    if (calibration && !afterInits.has(calibration) && driver.machine.core.instructions > 0)
      afterInits.set(calibration, this.snapshotOfInit(scenario));
    return calibration && afterInits.get(calibration);
  }

  /** Whether the scenario breaks a rule in this way. */
  fails(scenario: Scenario, kind: string): boolean {
    return this.skim(scenario).violations.some((violation) => violation.kind === kind);
  }

  /**
   * Every play opens with the same init from the same state, which may well take longer than the rest of the play.
   * This gives the machine as the init leaves it, unless that did anything for a play to judge.
   */
  private snapshotOfInit({ timer, hertz }: Scenario): Snapshot | undefined {
    let hasCalledBack = false;
    const isAccepted = this.probe(
      (caller) => caller.call("init", timer.device, hertz) === 0 && caller.misuses.length === 0,
      () => {
        hasCalledBack = true;
      },
    );
    return isAccepted && !hasCalledBack ? this.driver.machine.simulation.snapshots.take() : undefined;
  }

  private playFrom(afterInit: Snapshot | undefined, scenario: Scenario, narrator?: Narrator): Played {
    const { driver } = this;
    this.beforePlay();
    const calibration = this.prepare(scenario);
    const policy = this.policyFor(scenario);
    driver.restart(afterInit);
    this.plays++;
    const before = driver.work;
    const run = new ScenarioRun(driver, scenario, policy, narrator);
    if (afterInit) run.caller.assumeInit(scenario.timer.device, scenario.hertz);
    this.latest = { caller: run.caller, scenario };
    const tickAt = (hertz: number) => (hertz > 0 ? this.calibration(scenario.timer, hertz)?.tick : undefined);
    const violations = run.play(calibration, tickAt);
    this.work += driver.work - before;
    return { run, violations };
  }
}
