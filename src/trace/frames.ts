import { closeSync, openSync, readSync } from "node:fs";
import { crc32, gunzipSync, gzipSync } from "node:zlib";
import { onFile, sizeOfFile } from "../io/files.js";
import { InputError } from "../sim/errors.js";

// The layout is at the top of proto/trace.proto.
const MAGIC = Buffer.from("\x89TWT\r\n\x1a\n", "latin1");
const FORMAT_VERSION = 1;
const PREAMBLE_BYTES = 12;
const FRAME_HEAD_BYTES = 12;
const LARGEST_CHUNK = 2 * 1024 * 1024;
/** The byte of a gzip header that names the system that wrote it. */
const [GZIP_SYSTEM, ANY_SYSTEM] = [9, 255];

export interface Frame {
  readonly offset: number;
  /** Empty in the frame that ends the file. */
  readonly payload: Buffer;
}

export function preamble(): Uint8Array {
  const bytes = Buffer.concat([MAGIC], PREAMBLE_BYTES);
  bytes.writeUInt32LE(FORMAT_VERSION, MAGIC.length);
  return bytes;
}

/** Without a chunk, it is the frame that ends the file. */
export function frame(number: number, chunk?: Uint8Array): Uint8Array {
  const payload = chunk ? gzipSync(chunk, { level: 1 }) : Buffer.alloc(0);
  if (chunk) payload[GZIP_SYSTEM] = ANY_SYSTEM;
  const head = Buffer.alloc(FRAME_HEAD_BYTES);
  head.writeUInt32LE(payload.length, 0);
  head.writeUInt32LE(chunk ? crc32(payload) : 0, 4);
  head.writeUInt32LE(crc32(head.subarray(0, 8), number), 8);
  return Buffer.concat([head, payload]);
}

export function damaged(path: string, offset: number, why: string): InputError {
  const advice =
    offset > PREAMBLE_BYTES ? `; its first ${offset} bytes are sound, and open as a file of their own` : "";
  return new InputError(`${path} is damaged: the chunk at byte ${offset} ${why}${advice}`);
}

export function unpack(path: string, { offset, payload }: Frame): Buffer {
  try {
    return gunzipSync(payload, { maxOutputLength: LARGEST_CHUNK });
  } catch {
    throw damaged(path, offset, "does not unpack within the limit of 2 MiB");
  }
}

function checkPreamble(path: string, bytes: Buffer): void {
  if (bytes.length === 0) throw new InputError(`${path} is empty`);
  if (!bytes.subarray(0, MAGIC.length).equals(MAGIC.subarray(0, bytes.length)))
    throw new InputError(`${path} is not a Tickwork trace`);
  const version = bytes.length < PREAMBLE_BYTES ? FORMAT_VERSION : bytes.readUInt32LE(MAGIC.length);
  if (version === 0) throw new InputError(`${path} is damaged: there is no format version 0`);
  if (version > FORMAT_VERSION) {
    throw new InputError(
      `${path} has format version ${version}, and this Tickwork reads up to ${FORMAT_VERSION}: it needs a newer release`,
    );
  }
}

/** Each whole frame, checked. It simply ends where the file was cut. */
export function* readFrames(path: string): Generator<Frame, void> {
  const size = sizeOfFile(path);
  const read = (offset: number, length: number): Buffer =>
    onFile("read", path, () => {
      // Opened for each read, so that a reader that stops early leaves nothing open.
      const descriptor = openSync(path, "r");
      try {
        const bytes = Buffer.allocUnsafe(length);
        return bytes.subarray(0, readSync(descriptor, bytes, 0, length, offset));
      } finally {
        closeSync(descriptor);
      }
    });
  checkPreamble(path, read(0, PREAMBLE_BYTES));
  for (let offset = PREAMBLE_BYTES, number = 0; offset + FRAME_HEAD_BYTES <= size; number++) {
    const head = read(offset, FRAME_HEAD_BYTES);
    const length = head.readUInt32LE(0);
    const end = offset + FRAME_HEAD_BYTES + length;
    if (length > LARGEST_CHUNK) throw damaged(path, offset, `claims ${length} bytes, past the limit of 2 MiB`);
    if (crc32(head.subarray(0, 8), number) !== head.readUInt32LE(8)) throw damaged(path, offset, "fails its checksum");
    if (end > size) return;
    const payload = read(offset + FRAME_HEAD_BYTES, length);
    if (length > 0 && crc32(payload) !== head.readUInt32LE(4)) throw damaged(path, offset, "fails its checksum");
    if (length === 0 && end < size) throw damaged(path, end, "comes after the end of the trace");
    yield { offset, payload };
    offset = end;
  }
}
