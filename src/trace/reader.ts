import type Long from "long";
import type { Board } from "../boards/board.js";
import { chipOf } from "../boards/chips.js";
import { resolveSettings } from "../boards/settings.js";
import { InputError, withContext } from "../sim/errors.js";
import { type EventKind, isAccess, KINDS, type TraceEvent } from "./events.js";
import { damaged, type Frame, readFrames, unpack } from "./frames.js";
import { messageType, type TraceHeader } from "./schema.js";
import { parseTimebase } from "./timebase.js";

const LARGEST_IMAGE = 256 * 1024 * 1024;

interface Columns extends Record<"kind" | "subject" | "value" | "size" | "pc" | "label", readonly number[]> {
  readonly firstIndex: Long;
  readonly startCycle: Long;
  readonly delay: readonly Long[];
  readonly labels: readonly string[];
}

interface Chunk {
  readonly header: object | null;
  readonly imagePart: Uint8Array;
  readonly events: Columns | null;
}

function isSound(event: TraceEvent): boolean {
  if (event.kind === undefined || event.label === undefined || !Number.isSafeInteger(event.cycle)) return false;
  if (isAccess(event)) return event.size === 1 || event.size === 2 || event.size === 4;
  return event.kind !== "timebase" || parseTimebase(event.label) !== undefined;
}

/** A trace file. Opening it checks every checksum and runs nothing; its events are streamed. */
export class Trace {
  readonly header: TraceHeader;
  /** The firmware's ELF file, if the run had one. */
  readonly image: Uint8Array | undefined;
  /** False if the file was cut short. Its events then end early. */
  readonly complete: boolean;
  private readonly chunkType = messageType("trace", "Chunk");
  /** Frames before this byte hold no events. */
  private readonly eventsAt: number;

  constructor(readonly path: string) {
    const parts: Uint8Array[] = [];
    let header: TraceHeader | undefined;
    let [imageBytes, eventsAt, complete] = [0, 0, false];
    for (const frame of readFrames(path)) {
      complete = frame.payload.length === 0;
      if (complete || (header && imageBytes >= header.imageSize)) continue;
      const chunk = this.decode(frame);
      header ??= this.headerIn(chunk, frame);
      parts.push(chunk.imagePart);
      imageBytes += chunk.imagePart.length;
      eventsAt = frame.offset + 1;
    }
    if (!header || imageBytes !== header.imageSize)
      throw new InputError(`${path} is cut short within its ${header ? "firmware image" : "header"}, before any event`);
    this.header = header;
    this.image = imageBytes > 0 ? Buffer.concat(parts) : undefined;
    this.complete = complete;
    this.eventsAt = eventsAt;
  }

  /** What a user should be told about this file. */
  get warnings(): string[] {
    return this.complete ? [] : [`${this.path} was cut short; it is read as far as its last whole chunk`];
  }

  *events(): Generator<TraceEvent, void> {
    let [index, cycle] = [0, 0];
    for (const frame of readFrames(this.path)) {
      if (frame.offset < this.eventsAt || frame.payload.length === 0) continue;
      const { events } = this.decode(frame);
      if (events?.firstIndex.toNumber() !== index || events.startCycle.toNumber() !== cycle)
        throw damaged(this.path, frame.offset, "does not follow on from the one before");
      const { kind, delay, subject, value, size, pc, label, labels } = events;
      if ([delay, subject, value, size, pc, label].some((column) => column.length !== kind.length))
        throw damaged(this.path, frame.offset, "has columns of different lengths");
      for (let at = 0; at < kind.length; at++, index++) {
        cycle += delay[at].toNumber();
        const event = {
          kind: KINDS[kind[at] || -1] as EventKind,
          cycle,
          subject: subject[at],
          value: value[at],
          size: size[at],
          pc: pc[at],
          label: label[at] === 0 ? "" : labels[label[at] - 1],
        };
        if (!isSound(event)) throw damaged(this.path, frame.offset, `holds event ${index}, which makes no sense`);
        yield event;
      }
    }
  }

  /** One chunk's protobuf bytes, for other tools. */
  chunk(number: number): Uint8Array {
    let count = 0;
    for (const frame of readFrames(this.path))
      if (frame.payload.length > 0 && count++ === number) return unpack(this.path, frame);
    throw new InputError(`${this.path} has chunks 0 to ${count - 1}, and no chunk ${number}`);
  }

  private decode(frame: Frame): Chunk {
    const bytes = unpack(this.path, frame);
    try {
      return this.chunkType.decode(bytes) as unknown as Chunk;
    } catch {
      throw damaged(this.path, frame.offset, "is not a protobuf Chunk");
    }
  }

  private headerIn(chunk: Chunk, { offset }: Frame): TraceHeader {
    const type = messageType("trace", "Header");
    const options = { defaults: true, longs: Number };
    const header = chunk.header && (type.toObject(type.fromObject(chunk.header), options) as TraceHeader);
    if (!header?.board) throw damaged(this.path, offset, "has no header");
    if (header.imageSize > LARGEST_IMAGE) throw damaged(this.path, offset, "claims an image past the limit of 256 MiB");
    withContext(this.path, () => resolveSettings(header.board, chipOf(header.board), header.settings, header.seed));
    const { parametersJson, ...board } = header.board as Board & { parametersJson: string };
    try {
      return { ...header, board: { ...board, parameters: JSON.parse(parametersJson || "{}") } };
    } catch {
      throw damaged(this.path, offset, "has drivers' parameters that are not JSON");
    }
  }
}
