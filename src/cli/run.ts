import { type Command, Option } from "commander";
import { SETTINGS } from "../boards/settings.js";
import type { Engine } from "../cpu/core.js";
import { runJobs, type TraceOptions } from "../runner/jobs.js";
import type { PoolOptions } from "../runner/pool.js";
import { EXAMPLES } from "../runner/programs.js";
import type { RunResult } from "../runner/result.js";
import { checkDistinct } from "../trace/files.js";
import { addNames, addSetting, typedBytes, wholeNumber } from "./arguments.js";
import { Interruption } from "./interruption.js";
import { describeResult, LabelledConsole, printJson, table } from "./print.js";
import { openStandardInput } from "./standard-input.js";
import { type Target, targetsFor } from "./targets.js";
import { traceLevelOption, traceOption, tracePath } from "./trace-options.js";

interface Flags extends TraceOptions {
  board: string[];
  for?: string;
  until?: string;
  failOn?: string;
  input?: Uint8Array;
  engine: Engine;
  seed: number;
  set?: Record<string, string>;
  jobs?: number;
  hostLimit?: number;
  json?: boolean;
}

/** One board's bytes go out unchanged. Several boards' go out a line at a time, each behind its name. */
function printing(targets: readonly Target[], json: boolean): PoolOptions {
  const write = (bytes: Uint8Array): void => void process.stdout.write(bytes);
  const width = Math.max(...targets.map(({ board }) => board.length));
  const consoles = targets.map(({ board }) => new LabelledConsole(`${board.padEnd(width)} | `, write));
  const onOutput = (bytes: Uint8Array, job: number): void =>
    targets.length === 1 ? write(bytes) : consoles[job].add(bytes);
  return {
    onOutput: json ? undefined : onOutput,
    onMessage: (text, job) => process.stderr.write(`${targets[job].board}: ${text}\n`),
    onResult: (_, job) => consoles[job].flush(),
  };
}

function report(runs: readonly RunResult[], json: boolean): void {
  if (json) {
    printJson({ runs });
    return;
  }
  if (runs.length === 1 && /[^\n]$/.test(runs[0].console.slice(-1))) process.stderr.write("\n");
  for (const result of runs) process.stderr.write(describeResult(result));
}

async function runCommand(program: string, flags: Flags): Promise<void> {
  const { board, jobs: workers, hostLimit, json = false, set: settings, ...options } = flags;
  const targets = targetsFor(program, board);
  const interruption = new Interruption();
  const stdin = options.input === undefined ? openStandardInput(() => interruption.stop("SIGINT")) : undefined;
  try {
    const jobs = targets.map((target) => {
      const trace = tracePath(options, { board: target.board }, targets.length > 1);
      if (trace) checkDistinct(trace, program.replaceAll("{board}", target.board));
      return { input: stdin?.input, ...options, ...target, settings, trace };
    });
    const runs = await runJobs(
      jobs,
      {
        ...printing(targets, json),
        workers,
        hostLimit,
        signal: interruption.signal,
        liveInput: stdin?.liveInput,
      },
      true,
    );
    report(runs, json);
    process.exitCode = interruption.exitCode(runs);
  } finally {
    stdin?.close();
  }
}

function settingsHelp(): string {
  const rows = Object.entries(SETTINGS).map(([key, { about, expects }]) => [` ${key}`, `${about} (${expects})`]);
  rows.push(
    [" clock.NAME.ppm", "an oscillator's error"],
    [" clock.NAME.phase", "its phase at power-on, from 0 to below 1"],
  );
  return `\nSettings:\n${table(rows).replace(/^ /gm, "  ")}`;
}

export function addRunCommand(parent: Command): void {
  parent
    .command("run")
    .description("run firmware or a TypeScript program on one or more boards")
    .argument(
      "<program>",
      `a .ts or .js file, an ELF file ({board} stands for each board's name), or one of ${EXAMPLES.join(", ")}`,
    )
    .requiredOption("-b, --board <names>", "boards, with commas between, or all", addNames)
    .option("--for <time>", "stop after this much emulated time, such as 30s (ns, us, ms, s, min, h, d)")
    .option("--until <regex>", "stop, passing, when the console matches; with --for, not matching in time fails")
    .option("--fail-on <regex>", "stop, failing, when the console matches")
    .option("--input <text>", "type this at the console (\\n, \\r, \\t, \\xNN), in place of standard input", typedBytes)
    .addOption(new Option("--engine <name>", "both give the same cycles").choices(["fast", "step"]).default("fast"))
    .option("--seed <number>", "chooses the oscillators' phases", wholeNumber(0), 0)
    .option("--set <key=value>", "change a setting; may be repeated", addSetting)
    .option("-j, --jobs <number>", "the most boards to run at once (default: one for each core)", wholeNumber(1))
    .option(
      "--host-limit <seconds>",
      "stop TypeScript that goes this long without touching the machine (default: 5)",
      wholeNumber(1),
    )
    .addOption(traceOption())
    .addOption(traceLevelOption())
    .option("--json", "print one JSON document in place of the console")
    .addHelpText("after", settingsHelp)
    .action(runCommand);
}
