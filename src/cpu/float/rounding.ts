// FPSCR's bits.
export const INVALID = 1;
export const DIVIDED_BY_ZERO = 2;
const OVERFLOW = 4;
const UNDERFLOW = 8;
export const INEXACT = 0x10;
export const INPUT_DENORMAL = 0x80;
export const FLUSH_TO_ZERO = 1 << 24;
export const DEFAULT_NAN = 1 << 25;
export const ALTERNATIVE_HALF = 1 << 26;

export const TO_NEAREST = 0;
const UPWARD = 1;
export const DOWNWARD = 2;
export const TOWARD_ZERO = 3;

interface Format {
  readonly fractionBits: number;
  readonly leastExponent: number;
  /** The first pattern that is no longer a finite number. */
  readonly limit: number;
  readonly signBit: number;
}

export const SINGLE: Format = { fractionBits: 23, leastExponent: -126, limit: 0x7f80_0000, signBit: 1 << 31 };
export const HALF: Format = { fractionBits: 10, leastExponent: -14, limit: 0x7c00, signBit: 0x8000 };
/** It has no infinity or NaN, and one more exponent. */
export const HALF_ALTERNATIVE: Format = { ...HALF, limit: 0x8000 };

const scratch = new DataView(new ArrayBuffer(8));

function exponentOf(value: number): number {
  scratch.setFloat64(0, value);
  return ((scratch.getUint32(0) >>> 20) & 0x7ff) - 1023;
}

/** Exact, which `2 ** exponent` is not bound to be. */
export function powerOfTwo(exponent: number): number {
  scratch.setUint32(0, (exponent + 1023) << 20);
  scratch.setUint32(4, 0);
  return scratch.getFloat64(0);
}

/** The sum rounded to odd, which any narrower format then rounds as it would the exact sum. */
export function stickySum(left: number, right: number): number {
  const sum = left + right;
  const rightPart = sum - left;
  const error = left - (sum - rightPart) + (right - rightPart);
  if (error === 0) return sum;
  scratch.setFloat64(0, sum);
  return scratch.getUint32(4) & 1 ? sum : sum + Math.sign(error) * powerOfTwo(exponentOf(sum) - 52);
}

/** Whether a magnitude of `whole + rest` rounds to `whole + 1`. */
export function roundsAway(mode: number, negative: boolean, whole: number, rest: number): boolean {
  if (mode === TO_NEAREST) return rest > 0.5 || (rest === 0.5 && whole % 2 === 1);
  return rest !== 0 && mode === (negative ? DOWNWARD : UPWARD);
}

/** Rounds a finite, non-zero value to a format's bits, and raises its flags in `words[status]`. */
export function round(value: number, format: Format, mode: number, words: Int32Array, status: number): number {
  const negative = value < 0;
  const sign = negative ? format.signBit : 0;
  const exponent = exponentOf(value);
  const tiny = exponent < format.leastExponent;
  if (tiny && format === SINGLE && words[status] & FLUSH_TO_ZERO) {
    words[status] |= UNDERFLOW;
    return sign;
  }
  const binade = Math.max(exponent, format.leastExponent);
  const scaled = Math.abs(value) * powerOfTwo(format.fractionBits - binade);
  const whole = Math.floor(scaled);
  const rest = scaled - whole;
  // The leading 1 of `whole`, and any carry out of it, adds into the exponent field.
  const bits =
    (binade - format.leastExponent) * (1 << format.fractionBits) +
    whole +
    Number(roundsAway(mode, negative, whole, rest));
  if (bits < format.limit) {
    if (rest !== 0) words[status] |= tiny ? INEXACT | UNDERFLOW : INEXACT;
    return sign | bits;
  }
  words[status] |= format === HALF_ALTERNATIVE ? INVALID : OVERFLOW | INEXACT;
  const toInfinity = format !== HALF_ALTERNATIVE && roundsAway(mode, negative, 0, 1);
  return sign | (toInfinity ? format.limit : format.limit - 1);
}
