// Measures the checker against mutants of our C drivers. See "The mutation run" in docs/checker-design.md.
import { appendFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { Command, InvalidArgumentError } from "commander";
import { loadCheck } from "../../dist/runner/jobs/check/job.js";
import { Stages } from "../../dist/runner/jobs/check/stages.js";
import { Workers } from "../../dist/runner/pool/pool.js";
import { InputError } from "../../dist/sim/errors.js";
import { boardOf, build, candidates, PARTS, TIMERS } from "./sample.mjs";
import { describe, distanceTo, summarise } from "./summary.mjs";

const whole =
  (least, most = Infinity) =>
  (text) => {
    if (/^\d+$/.test(text) && text >= least && text <= most) return Number(text);
    throw new InvalidArgumentError(`It must be a whole number from ${least}${most < Infinity ? ` to ${most}` : ""}.`);
  };

const command = new Command("npm run mutants --")
  .option("--out <folder>", "for results.jsonl and the images; a run resumes from what is there", "mutation-run")
  .option("--part <numbers>", "which thirds to run", (text) => text.split(",").map(whole(1, PARTS)), [1, 2, 3])
  .option("--count <number>", "mutants that compile, in each part", whole(1), 80)
  .option("--seed <number>", "draws another sample", whole(0), 0)
  .option("--except <folders>", "leave out the changes that these runs have tried", (text) => text.split(","), [])
  .option("--jobs <number>", "worker threads", whole(1), availableParallelism())
  .option("--bail", "end each search at its first failure: the same kills for far less work, but fewer findings")
  .option("--again <names>", "run these again: ids, or outcomes such as survived", (text) => text.split(","), [])
  .option("--summary", "run nothing, and report the results so far")
  .parse();
const options = command.opts();
const { out, bail = false } = options;
const journalIn = (folder) => join(folder, "results.jsonl");

/** The last result of each mutant. A line that an interrupted run left unfinished is passed over. */
function readJournal(journal) {
  const lines = existsSync(journal) ? readFileSync(journal, "utf8").split("\n") : [];
  const parsed = lines.flatMap((line) => {
    try {
      return [JSON.parse(line)];
    } catch {
      return [];
    }
  });
  if (lines.at(-1)) appendFileSync(journal, "\n");
  return new Map(parsed.map((result) => [result.id, result]));
}

async function check(workers, job) {
  try {
    return await new Stages(await loadCheck(job), workers).run();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // A mutant may hide its timer. What counts then is whether a check of the whole board notices.
    if (job.timers) return check(workers, { ...job, timers: undefined });
    return { status: "error", reason: error.message, findings: [] };
  }
}

/** Checks the timers that run the mutant's code, until one of them fails. */
async function judge(workers, mutant, builds) {
  let verdict = { outcome: "same" };
  for (const timer of TIMERS[mutant.file]) {
    const board = boardOf(timer);
    builds[board] ??= await build(board, mutant, out);
    const { image, code } = builds[board];
    if (code.equals(originals[board].code)) continue;
    writeFileSync(join(out, `${mutant.id}.${board}.elf`), image);
    const { status, reason, findings } = await check(workers, { board, image, timers: [timer], bail });
    const failing = findings.filter(({ dependsOn }) => !dependsOn);
    if (status === "failed" && failing.length > 0) {
      const distances = failing.map(({ source }) => distanceTo(mutant, source));
      const nearest = distances.filter((each) => each !== null).sort((first, second) => first - second)[0] ?? null;
      return { outcome: "killed", timer, bail, first: distances[0], nearest, findings: failing };
    }
    if (status !== "passed") verdict = { outcome: "error", timer, reason };
    else if (findings.length > 0) verdict = { outcome: "unsettled", timer, findings };
    else if (verdict.outcome === "same") verdict = { outcome: "survived" };
  }
  return verdict;
}

function record(mutant, verdict) {
  const result = { version: 1, ...mutant, ...verdict };
  results.set(mutant.id, result);
  appendFileSync(journalIn(out), `${JSON.stringify(result)}\n`);
  if (result.outcome !== "invalid") console.error(describe(result));
}

/** The mutants that are still to be judged. Lanes share it, and it builds one at a time, so the sample is fixed. */
async function* pending() {
  for (const part of options.part) {
    let compiled = 0;
    for (const mutant of candidates(options.seed, part)) {
      if (compiled === options.count) break;
      if (tried.has(changeOf(mutant))) continue;
      const known = results.get(mutant.id)?.outcome;
      const isDue = !known || options.again.includes(known) || options.again.includes(mutant.id);
      const board = boardOf(TIMERS[mutant.file][0]);
      const built = isDue && !options.summary && (await build(board, mutant, out));
      if (built === undefined) record(mutant, { outcome: "invalid" });
      if (results.get(mutant.id)?.outcome !== "invalid") compiled++;
      sample.push(mutant.id);
      if (built) yield { mutant, builds: { [board]: built } };
    }
  }
}

mkdirSync(out, { recursive: true });
const results = readJournal(journalIn(out));
const unread = options.except.find((folder) => !existsSync(journalIn(folder)));
if (unread) command.error(`${unread} has no results.jsonl`);
const changeOf = ({ file, kind, was, text }) => JSON.stringify([file, was, kind === "drop" || text]);
const tried = new Set(options.except.flatMap((folder) => [...readJournal(journalIn(folder)).values()].map(changeOf)));
const sample = [];
const originals = {};
for (const board of new Set(Object.values(TIMERS).flat().map(boardOf)))
  originals[board] = await build(board, undefined, out);
const queue = pending();
await Workers.use({ workers: options.jobs }, Infinity, (workers) =>
  Promise.all(
    Array.from({ length: options.jobs }, async () => {
      for await (const { mutant, builds } of queue) {
        const startedAt = performance.now();
        const verdict = await judge(workers, mutant, builds);
        record(mutant, { ...verdict, hostSeconds: (performance.now() - startedAt) / 1000 });
      }
    }),
  ),
);
console.log(summarise(sample.flatMap((id) => results.get(id) ?? [])));
