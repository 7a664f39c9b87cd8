import { chipOf } from "../../../boards/chips.js";
import { type CodeCoverage, codeCoverageOf, TYPESCRIPT_COVERAGE } from "../../../check/coverage/code-coverage.js";
import { readingsOf } from "../../../check/play/hardware.js";
import type { Scenario } from "../../../check/play/scenario.js";
import { type Cause, type Failure, mergeByCause, type Sighting } from "../../../check/search/causes.js";
import type { Stuck } from "../../../check/search/explain.js";
import { parseElf } from "../../../image/elf.js";
import type { CheckResult, Finding } from "../../../run/check-result.js";
import { hertzOf } from "../../../sim/quantity.js";
import type { Workers } from "../../pool/pool.js";
import { Baseline } from "./baseline/baseline.js";
import type { BaselineUpdate } from "./baseline/update.js";
import { type Draft, distinct, draftOf, failsRun, verdictOn } from "./findings.js";
import { findingPath } from "./folders.js";
import { type CheckJob, chosenTimers, type LoadedCheck, wantsEveryTimer } from "./job.js";
import { Parts, type Reading, Unfinished } from "./parts.js";
import { writeReproducer } from "./reproducers.js";
import { searchTimers } from "./search.js";
import { labelOf } from "./stale-findings.js";

type Conclusion = Omit<CheckResult, "board" | "interface" | "otherInterfaces" | "hostSeconds">;

const NOTHING = { findings: [], skipped: [], covered: [], gone: [] };

/** One job, through its three stages: a survey, the search, and the account of each cause. */
export class Stages {
  /** Set by a run that has reached its end, if the job updates a baseline. */
  update: BaselineUpdate | undefined;
  private readonly parts: Parts;

  /** `label` is what its traces' names start with. */
  constructor(
    private readonly check: LoadedCheck,
    workers: Workers,
    private readonly label = labelOf(check.board.name, check.driver.interface),
  ) {
    this.parts = new Parts(check, workers);
  }

  async run(onProgress: (done: number) => void = () => {}): Promise<CheckResult> {
    const startedAt = performance.now();
    const conclusion = await this.conclude(this.check.job, onProgress).catch((error) => {
      if (!(error instanceof Unfinished)) throw error;
      const { status, reason, stuck } = error.outcome;
      return stuck ? this.concludeHang(stuck, error.reading) : { ...NOTHING, status, reason };
    });
    const code = conclusion.covered.length > 0 ? this.codeCoverage() : undefined;
    const { board, driver, otherInterfaces } = this.check;
    return {
      board: board.name,
      interface: driver.interface,
      otherInterfaces,
      ...conclusion,
      code,
      hostSeconds: (performance.now() - startedAt) / 1000,
    };
  }

  private codeCoverage(): CodeCoverage {
    const { driver, board } = this.check;
    if (!driver.image) return TYPESCRIPT_COVERAGE;
    return codeCoverageOf(parseElf(driver.image), chipOf(board).core, this.parts.reached);
  }

  private async conclude(job: CheckJob, onProgress: (done: number) => void): Promise<Conclusion> {
    const { board } = this.check;
    const readings = readingsOf(chipOf(board), job.settings);
    const { answer: survey } = await this.parts.perform({ kind: "survey", hertz: hertzOf(job.freq) }, readings[0]);
    const { timers: all = [], skippedCalls = [], skippedTimers = [] } = survey ?? {};
    const timers = chosenTimers(this.check, all, skippedTimers);
    const { sightings, covered } = await searchTimers(this.parts, job, { timers, all, readings }, onProgress);
    const baseline = new Baseline(
      this.check,
      timers.map(({ name }) => name),
    );
    // New failures are merged apart from known ones, so that none can hide among them.
    const [fresh, known] = await Promise.all(
      [false, true].map((isKnown) =>
        this.explainAll(
          sightings.filter((each) => baseline.knows(each) === isKnown),
          isKnown,
        ),
      ),
    );
    const drafts = [...distinct(fresh), ...distinct(known)];
    // A search that has ended at a failure which is excused is no ground for a pass.
    if (job.bail && drafts.length > 0 && !drafts.some(({ finding }) => failsRun(finding, job.strict)))
      return this.conclude({ ...job, bail: false }, onProgress);
    const findings = await Promise.all(
      drafts.map(({ finding, failure, reading }, index) =>
        this.record(finding, index + 1, failure.scenario, reading, failure),
      ),
    );
    if (job.updateBaseline && job.baseline !== undefined)
      this.update = { path: job.baseline, baseline, entries: baseline.entriesFor(known) };
    const gone = baseline.gone(sightings);
    const verdict = verdictOn(findings, gone, wantsEveryTimer(job) ? skippedTimers : [], job);
    return { ...verdict, findings, gone, skipped: [...skippedCalls, ...skippedTimers], covered };
  }

  /** Each further try would cost the whole host limit, so this is the only finding, and no waiver makes it a pass. */
  private async concludeHang({ explanation, device, scenario }: Stuck, reading: Reading): Promise<Conclusion> {
    this.parts.cancel();
    const timer = this.check.driver.timers[device];
    const id = `hang:${timer}:${explanation.function}`;
    const finding = {
      id,
      timer,
      aliases: [],
      alsoOn: [],
      ...explanation,
      dependsOn: null,
      waived: false,
      baselined: false,
      policy: [],
    };
    const reason = `1 finding; the search cannot go on until ${explanation.function} returns`;
    return { ...NOTHING, status: "failed", reason, findings: [await this.record(finding, 1, scenario, reading)] };
  }

  private explainAll(sightings: readonly Sighting[], baselined: boolean): Promise<(Cause & { finding: Draft })[]> {
    return Promise.all(
      mergeByCause(sightings).map(async (cause) => ({
        ...cause,
        finding: { ...(await this.explain(cause)), baselined },
      })),
    );
  }

  private async explain(cause: Cause): Promise<Draft> {
    const { board } = this.check;
    const { answer } = await this.parts.perform({ kind: "explain", failure: cause.failure }, cause.reading);
    if (answer) return draftOf(cause, answer, this.check);
    const reason = "a failure did not repeat: the driver keeps state outside its instance, or is not deterministic";
    throw new Unfinished({ board: board.name, status: "error", reason });
  }

  private async record(
    finding: Draft,
    number: number,
    scenario: Scenario | undefined,
    reading: Reading,
    failure?: Failure,
  ): Promise<Finding> {
    const { out } = this.check.job;
    if (out === undefined || !scenario) return { ...finding, trace: null, reproducer: null };
    const trace = findingPath(out, this.label, number, finding);
    await this.parts.perform({ kind: "play", scenario }, reading, { trace });
    const traced = { ...finding, trace };
    return { ...traced, reproducer: await writeReproducer(this.check, this.parts, traced, failure, reading) };
  }
}
