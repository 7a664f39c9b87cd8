import { run, Trace } from "../../dist/index.js";
import { TraceWriter } from "../../dist/trace/writer.js";
import { readImage } from "../firmware.js";

export async function record(path, program, options = {}) {
  const { board = "nucleo-f401re" } = options;
  await run([{ board, image: readImage(program, board), trace: path, ...options }]);
  return new Trace(path);
}

/** Writes a trace with sound checksums and any contents. */
export function forge(path, { header, image }, events) {
  const writer = new TraceWriter(path, header, image);
  for (const event of events) event === "flush" ? writer.flush() : writer.add(event);
  writer.finish();
  writer.close();
  return path;
}
