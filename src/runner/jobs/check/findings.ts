import { chipOf, timerOf } from "../../../boards/chips.js";
import { shortly } from "../../../check/blame/account.js";
import { tolerancesOf } from "../../../check/play/policy.js";
import type { Cause } from "../../../check/search/causes.js";
import type { Explanation } from "../../../check/search/explain.js";
import type { Skipped } from "../../../check/search/surveyor.js";
import type { BaselineEntry, Finding } from "../../../run/check-result.js";
import type { Verdict } from "../../../run/result.js";
import type { CheckJob, LoadedCheck } from "./job.js";

/** A finding whose trace is not yet recorded. */
export type Draft = Omit<Finding, "trace" | "reproducer">;

export function draftOf(
  { failure, reading, needsReading, timers }: Cause,
  explanation: Explanation,
  { job: { waive = [] }, board, driver }: LoadedCheck,
): Draft {
  const timer = failure.scenario.timer.name;
  const id = `${explanation.rule}:${timer}:${explanation.function}`;
  const aliases =
    failure.kind === "lost" && explanation.rule !== "lost" ? [`lost:${timer}:${explanation.function}`] : [];
  return {
    id,
    aliases,
    timer,
    alsoOn: [...timers].filter((name) => name !== timer),
    ...explanation,
    baselined: false,
    policy: tolerancesOf(explanation.rule, timerOf(chipOf(board), timer), driver.policy),
    dependsOn: (needsReading && reading) || null,
    waived: waive.some((waiver) => [id, ...aliases].some((name) => `${name}:`.startsWith(`${waiver}:`))),
  };
}

/** Where blame has only a guess, one rule that is broken at one place with no race is one finding. */
function isSameBug(known: Draft, other: Draft, isRace: boolean): boolean {
  // A bug that shows under every reading can have one more case that needs a particular one.
  const isCaseOf = known.dependsOn === null && known.id === other.id && known.cause !== null;
  if (known.dependsOn !== other.dependsOn) return isCaseOf && known.cause === other.cause;
  if (known.cause !== null && other.cause !== null) return known.cause === other.cause;
  return !isRace && known.id === other.id && known.source === other.source;
}

/**
 * The first finding of each bug, which takes on the ids and the timers of the rest. It does not take their waivers: a
 * symptom often shares its id with another bug, for which the waiver was meant. Guesses come last.
 */
export function distinct<Each extends Cause & { readonly finding: Draft }>(explained: readonly Each[]): Each[] {
  const kept: Each[] = [];
  for (const each of explained) {
    const other = each.finding;
    const index = kept.findIndex(({ finding }) => isSameBug(finding, other, each.failure.racy));
    if (index < 0) {
      kept.push(each);
      continue;
    }
    const { finding } = kept[index];
    const besides = (own: string, all: string[]): string[] => [...new Set(all)].filter((name) => name !== own);
    const aliases = besides(finding.id, [...finding.aliases, other.id, ...other.aliases]);
    const alsoOn = besides(finding.timer, [...finding.alsoOn, other.timer, ...other.alsoOn]);
    const also = other.place && `; likewise at ${shortly(other.place)}`;
    const isElsewhere = also && other.source !== finding.source && !finding.why.includes(also);
    const why = isElsewhere ? finding.why + also : finding.why;
    kept[index] = { ...kept[index], finding: { ...finding, aliases, alsoOn, why } };
  }
  return kept.sort((first, second) => Number(first.finding.cause === null) - Number(second.finding.cause === null));
}

export const failsRun = ({ waived, baselined, dependsOn }: Draft, strict = false): boolean =>
  !waived && !baselined && (strict || !dependsOn);

export function verdictOn(
  findings: readonly Finding[],
  gone: readonly BaselineEntry[],
  unchecked: readonly Skipped[],
  job: CheckJob,
): Verdict {
  const failing = findings.filter((finding) => failsRun(finding, job.strict)).length;
  const baselined = findings.filter((finding) => finding.baselined).length;
  const excused = findings.length - failing - baselined;
  const others = `${baselined > 0 ? `, ${baselined} in the baseline` : ""}${excused > 0 ? `, and ${excused} waived or unsettled` : ""}`;
  const stale = gone.length > 0 ? `; ${gone.length} of the baseline's no longer found` : "";
  // A matrix's table and a JUnit file show no more of a pass than this line.
  const left = unchecked.length > 0 ? `; not checked: ${unchecked.map(({ name }) => name).join(", ")}` : "";
  const reason = `${failing || "no"} finding${failing === 1 ? "" : "s"}${others}${stale}${left}`;
  return { status: failing > 0 ? "failed" : "passed", reason };
}
