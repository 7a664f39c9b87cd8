import { checkDistinct, OutputFile } from "../../io/files.js";
import { InputError } from "../../sim/errors.js";
import { Describer } from "../describe.js";
import { dumpTrace, type TraceFilter } from "../dump.js";
import type { Trace } from "../reader.js";
import { perfettoParts } from "./perfetto.js";
import { csvLines, jsonLines } from "./tables.js";
import { vcdLines } from "./vcd.js";

export type ExportFormat = "perfetto" | "vcd" | "csv" | "jsonl";

export function exportParts(trace: Trace, format: ExportFormat, filter: TraceFilter): Iterable<string | Uint8Array> {
  const events = () => dumpTrace(trace, filter);
  if (format === "perfetto") return perfettoParts(events(), Describer.of(trace));
  if (format === "vcd") return vcdLines(events, Describer.of(trace));
  if (format === "csv") return csvLines(events());
  if (format === "jsonl") return jsonLines(events());
  throw new InputError(`the format is perfetto, vcd, csv or jsonl, not "${format}"`);
}

/** Writes the whole file, or leaves an older one as it was. */
export function exportTrace(trace: Trace, format: ExportFormat, path: string, filter: TraceFilter = {}): void {
  checkDistinct(path, trace.path);
  OutputFile.replace(path, (file) => {
    for (const part of exportParts(trace, format, filter)) file.write(part);
  });
}
