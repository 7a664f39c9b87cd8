import { InputError } from "../../sim/errors.js";
import type { MemorySpec } from "../../sim/memory.js";
import { decodeText } from "../../sim/text.js";
import type { Segment } from "./firmware.js";
import { parseIntelHex } from "./intel-hex.js";

const [HEADER_SIZE, ENTRY_SIZE] = [52, 32];
/** Several times the HEX text of the largest flash. */
const LARGEST_HEX = 16 * 1024 * 1024;

/** An ELF file with these segments and nothing else. */
function elfOf(segments: readonly Segment[]): Uint8Array {
  let offset = HEADER_SIZE + ENTRY_SIZE * segments.length;
  const file = new Uint8Array(segments.reduce((size, { bytes }) => size + bytes.length, offset));
  const view = new DataView(file.buffer);
  const putWords = (at: number, words: readonly number[]): void => {
    for (const [index, word] of words.entries()) view.setUint32(at + 4 * index, word, true);
  };
  // 32 bits, little-endian; an executable for Arm; where the program headers are, and how many.
  putWords(0, [
    0x464c_457f,
    0x01_0101,
    0,
    0,
    0x28_0002,
    1,
    0,
    HEADER_SIZE,
    0,
    0,
    HEADER_SIZE | (ENTRY_SIZE << 16),
    segments.length,
  ]);
  for (const [index, { address, bytes }] of segments.entries()) {
    putWords(HEADER_SIZE + ENTRY_SIZE * index, [1, offset, address, address, bytes.length, bytes.length]);
    file.set(bytes, offset);
    offset += bytes.length;
  }
  return file;
}

/** A stack pointer near the start of RAM, and then a Thumb address. */
function startsWithVectors(bytes: Uint8Array): boolean {
  const isNearRam =
    (bytes[3] === 0x20 && bytes[2] < 0x10) || (bytes[3] === 0x1f && bytes[2] >= 0xf0) || bytes[3] === 0x10;
  return bytes.length >= 8 && isNearRam && (bytes[4] & 1) === 1;
}

/** Turns Intel HEX or a raw image into an ELF file, which is what the rest of Tickwork takes. Anything else is left. */
export function asElf(bytes: Uint8Array, memories: readonly MemorySpec[]): Uint8Array {
  if (startsWithVectors(bytes)) {
    const { base = 0, alias = base, size = 0 } = memories.find(({ kind }) => kind === "flash") ?? {};
    const reset = new DataView(bytes.buffer, bytes.byteOffset).getUint32(4, true);
    if ([base, alias].every((start) => reset < start || reset >= start + Math.min(size, bytes.length)))
      throw new InputError("it is a raw image whose reset vector is not inside it, at the start of this chip's flash");
    return elfOf([{ address: base, bytes }]);
  }
  const start = String.fromCharCode(...bytes.subarray(0, 64)).replace(/[\0\s\xef\xbb\xbf\xfe\xff]/g, "");
  if (!start.startsWith(":")) return bytes;
  if (bytes.length > LARGEST_HEX) throw new InputError("it is past the limit of 16 MiB for Intel HEX");
  return elfOf(parseIntelHex(decodeText(bytes)));
}
