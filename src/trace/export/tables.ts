import { hex } from "../../sim/hex.js";
import { type NamedEvent, secondsText } from "../dump.js";
import { isAccess } from "../events.js";

/** A spreadsheet would take text that starts like this for a formula. */
function cell(text: string): string {
  const inert = /^\s*[=+\-@]/.test(text) ? `'${text}` : text;
  return /[",;]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

/** The first five columns are those of a capture, so `replay --registers` reads the file back. */
export function* csvLines(events: Iterable<NamedEvent>): Generator<string> {
  yield "cycle,operation,address,value,size,seconds,name,detail,pc,function\n";
  for (const event of events) {
    const { cycle, kind, subject, value, size, picoseconds, name, detail, pc } = event;
    const hasAddress = isAccess(event) || kind === "flags";
    const address = hasAddress ? hex(subject) : kind === "line" ? cell(name) : "";
    const words = `${cell(name)},${cell(detail)},${pc ? hex(pc) : ""},${cell(event.function)}`;
    yield `${cycle},${kind},${address},${hasAddress ? hex(value) : value},${size || ""},${secondsText(picoseconds)},${words}\n`;
  }
}

export function* jsonLines(events: Iterable<NamedEvent>): Generator<string> {
  for (const { picoseconds, ...event } of events)
    yield `${JSON.stringify({ ...event, seconds: Number(picoseconds) / 1e12 })}\n`;
}
