import type { CodeCoverage } from "../check/coverage/code-coverage.js";
import type { Explanation } from "../check/search/explain.js";
import type { SearchCounts } from "../check/search/search.js";
import type { Skipped } from "../check/search/surveyor.js";
import type { Outcome } from "./result.js";

/** The files that show a finding on a board, and report it. */
export interface Reproducer {
  readonly folder: string;
  /** A bug report in Markdown. */
  readonly report: string;
  /** The C file, and the commands that build and run it from the folder. All three are null if there is none. */
  readonly program: string | null;
  readonly build: string | null;
  readonly run: string | null;
  readonly whyNone: string | null;
}

export interface Finding extends Explanation {
  /** "rule:timer:function" */
  readonly id: string;
  /** The ids of the same bug's other symptoms. A waiver of any of them waives it. */
  readonly aliases: readonly string[];
  readonly timer: string;
  /** Other timers that show the same. */
  readonly alsoOn: readonly string[];
  /** The reading of unsettled hardware that it needs, as a setting. */
  readonly dependsOn: string | null;
  readonly waived: boolean;
  /** Whether the job's baseline has every failure behind it. */
  readonly baselined: boolean;
  /** The tolerances that it was judged by, as "key=value". */
  readonly policy: readonly string[];
  readonly trace: string | null;
  readonly reproducer: Reproducer | null;
}

export interface Coverage extends SearchCounts {
  readonly timer: string;
  readonly device: number;
  readonly channels: number;
  readonly rates: readonly number[];
  readonly readings: readonly string[];
}

/** A shortest sequence that fails. Without a reading, it does so under every one. */
export interface BaselineCase {
  readonly steps: string;
  readonly hertz: number;
  readonly race?: boolean;
  readonly reading?: string;
  /** Of the sequence that met it, where no fixed one did. */
  readonly seed?: number;
}

/** A known finding, as schemas/baseline.schema.json describes it. */
export interface BaselineEntry {
  readonly board: string;
  /** Absent for periph_timer. */
  readonly interface?: string;
  readonly id: string;
  readonly misuse?: string;
  readonly note?: string;
  readonly cases: readonly BaselineCase[];
}

export interface CheckResult extends Outcome {
  /** The one that was checked, and the others that the image has. */
  readonly interface: string;
  readonly otherInterfaces: readonly string[];
  /** The baseline's entries that no longer occur. */
  readonly gone: readonly BaselineEntry[];
  readonly findings: readonly Finding[];
  readonly skipped: readonly Skipped[];
  readonly covered: readonly Coverage[];
  /** The driver's lines and branches that the search ran, if it was carried out. */
  readonly code?: CodeCoverage;
  readonly hostSeconds: number;
}

export function interfaceText({
  interface: api,
  otherInterfaces = [],
}: Partial<Pick<CheckResult, "interface" | "otherInterfaces">>): string {
  const others =
    otherInterfaces.length > 0 ? `; not checked: ${otherInterfaces.join(", ")} (choose with --interface)` : "";
  return api === undefined ? "" : `interface ${api}${others}`;
}
