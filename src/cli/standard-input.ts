import { fstatSync, readFileSync } from "node:fs";
import { isatty } from "node:tty";
import { InputError } from "../sim/errors.js";

const CONTROL_C = 3;
const LARGEST_FILE = 16 * 1024 * 1024;

interface StandardInput {
  readonly input?: Uint8Array;
  readonly liveInput?: AsyncIterable<Uint8Array>;
  close(): void;
}

/** A raw terminal sends no signal, so Ctrl-C is picked out here. Enter arrives as CR and goes on as LF. */
async function* keystrokes(onControlC: () => void): AsyncIterable<Uint8Array> {
  for await (const bytes of process.stdin as AsyncIterable<Uint8Array>) {
    if (bytes.includes(CONTROL_C)) onControlC();
    else yield bytes.map((byte) => (byte === 13 ? 10 : byte));
  }
}

/** Standard input, if it is a file. */
export function readWholeInput(): Uint8Array | undefined {
  const stats = fstatSync(0);
  if (!stats.isFile()) return undefined;
  if (stats.size > LARGEST_FILE) throw new InputError("standard input is past the limit of 16 MiB");
  return readFileSync(0);
}

/** A file is read whole before the run, which keeps the run deterministic. A pipe or a terminal is live. */
export function openStandardInput(onControlC: () => void): StandardInput {
  const input = readWholeInput();
  if (input) return { input, close: () => {} };
  if (fstatSync(0).isCharacterDevice() && !isatty(0)) return { close: () => {} };
  const { stdin } = process;
  if (stdin.isTTY) stdin.setRawMode(true);
  const close = (): void => {
    if (stdin.isTTY && !stdin.destroyed) stdin.setRawMode(false);
    stdin.destroy();
  };
  return { liveInput: stdin.isTTY ? keystrokes(onControlC) : stdin, close };
}
