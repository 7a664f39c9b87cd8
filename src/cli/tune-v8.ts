// V8's defaults suit long-lived programs. These change speed and never results, and only the command sets them: the
// library leaves its host's process alone.
import { setFlagsFromString } from "node:v8";

/** Optimising JavaScript that is only warm takes the host's cores from the firmware's own code. */
const OPTIMISE_LATE = "--interrupt-budget=500000";

/** A check's time is spread thinly over JavaScript, and optimising that would take a third of it. */
const INLINE_LESS = "--max-inlined-bytecode-size-cumulative=250";

const WASM_FLAGS = [
  "--no-wasm-loop-unrolling",
  // Registers are then saved only on the way to a flash miss, and not at each hit.
  "--experimental-wasm-branch-hinting",
  // Compiled code never recurses, and it returns within some microseconds.
  "--no-wasm-stack-checks",
];

/** Saved code, Node's own too, is good only for its own flags. So call this late, and not when saving some. */
export function tuneV8(command: string): void {
  const flags = [command === "check" ? INLINE_LESS : OPTIMISE_LATE, ...WASM_FLAGS];
  // Other versions have other flags, and complain of those that they lack.
  if (process.versions.v8.startsWith("11.3.") && !process.env.TICKWORK_SAVE_CODE) setFlagsFromString(flags.join(" "));
}
