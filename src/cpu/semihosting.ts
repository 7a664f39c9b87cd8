import { hex } from "../sim/hex.js";
import type { Processor } from "./processor.js";

const OPEN = 0x01;
const CLOSE = 0x02;
const WRITE_CHARACTER = 0x03;
const WRITE_STRING = 0x04;
const WRITE = 0x05;
const IS_TERMINAL = 0x09;
const EXIT = 0x18;
const EXIT_EXTENDED = 0x20;
const APPLICATION_EXIT = 0x2_0026;
const CONSOLE_HANDLE = 1;
const FAILED = -1;

interface SemihostingHost {
  output(byte: number): void;
  exit(code: number): void;
}

/** The console and exit calls of Arm semihosting. No call reaches the host's files or runs a command. */
export class Semihosting {
  constructor(
    private readonly processor: Processor,
    private readonly host: SemihostingHost,
  ) {}

  /** Serves the call in R0 and R1, and gives the new R0. */
  call(operation: number, argument: number): number {
    switch (operation) {
      case WRITE_CHARACTER:
        this.print(this.bytesAt(argument, 1));
        return operation;
      case WRITE_STRING:
        this.print(this.stringAt(argument));
        return operation;
      case WRITE:
        return this.word(argument, 2) - this.print(this.bytesAt(this.word(argument, 1), this.word(argument, 2)));
      case OPEN:
        return this.open(this.stringAt(this.word(argument, 0)));
      case CLOSE:
        return 0;
      case IS_TERMINAL:
        return 1;
      case EXIT:
        this.host.exit(argument === APPLICATION_EXIT ? 0 : 1);
        return operation;
      case EXIT_EXTENDED:
        this.host.exit(this.word(argument, 0) === APPLICATION_EXIT ? this.word(argument, 1) | 0 : 1);
        return operation;
      default:
        return this.decline(`call ${hex(operation & 0xff, 2)}`);
    }
  }

  private open(name: Uint8Array): number {
    return name.length === 3 && String.fromCharCode(...name) === ":tt"
      ? CONSOLE_HANDLE
      : this.decline("opening a file");
  }

  private decline(what: string): number {
    this.processor.simulation.notices.report(
      "unmodelled",
      "semihosting",
      undefined,
      `does not offer ${what}: it fails`,
    );
    return FAILED;
  }

  private print(bytes: Uint8Array): number {
    for (const byte of bytes) this.host.output(byte);
    return bytes.length;
  }

  /** Fewer than `length` where memory ends. */
  private bytesAt(address: number, length: number): Uint8Array {
    const { memory } = this.processor.bus;
    const range = memory.find(address);
    if (!range) return new Uint8Array();
    const offset = (address - range.base) | 0;
    return memory.bytesOf(range).subarray(offset, offset + length);
  }

  private stringAt(address: number): Uint8Array {
    const bytes = this.bytesAt(address, Infinity);
    const end = bytes.indexOf(0);
    return end < 0 ? bytes : bytes.subarray(0, end);
  }

  private word(block: number, index: number): number {
    return this.bytesAt(block + index * 4, 4).reduce((word, byte, position) => word + byte * 256 ** position, 0);
  }
}
