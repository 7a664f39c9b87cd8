import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { inPackage } from "../io/files.js";
import { InputError } from "../sim/errors.js";
import { addRunCommand } from "./run.js";
import { guardStandardOutput } from "./standard-output.js";
import { tuneV8 } from "./tune-v8.js";

const BAD_USAGE = 2;

const { version, description } = JSON.parse(readFileSync(inPackage("package.json"), "utf8"));
const program = new Command("tickwork").description(description).version(version).exitOverride();
program.hook("preAction", (_, command) => tuneV8(command.name()));

/** Loading every command would take as long as a short run, so the usual one comes alone. */
async function addCommands(): Promise<void> {
  addRunCommand(program);
  if (process.argv[2] !== "run") (await import("./other-commands.js")).addOtherCommands(program);
}

/** Node ends, with code 0, when nothing is left that could settle the promise which a command waits for. */
function failUnfinished(): void {
  process.stderr.write("error: the command ended without a result\n");
  process.exitCode = BAD_USAGE;
}

guardStandardOutput();
process.once("beforeExit", failUnfinished);
addCommands()
  .then(() => program.parseAsync())
  .finally(() => process.off("beforeExit", failUnfinished))
  .catch((error) => {
    if (error instanceof InputError) process.stderr.write(`error: ${error.message}\n`);
    else if (!(error instanceof CommanderError)) throw error;
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? 0 : BAD_USAGE;
  });
