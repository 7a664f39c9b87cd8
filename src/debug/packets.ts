export const LONGEST_PACKET = 0x4000;
const CONTROL_C = "\x03";

type Received = { readonly packet: string } | "corrupt" | "interrupt";

const checksum = (text: string): string =>
  ([...text].reduce((sum, character) => sum + character.charCodeAt(0), 0) & 0xff).toString(16).padStart(2, "0");

export const framed = (text: string): string => `$${text}#${checksum(text)}`;
export const toHex = (text: string): string => Buffer.from(text).toString("hex");

/** Splits the bytes from GDB, one character each, into packets. */
export class PacketReader {
  private pending: string | undefined;

  *read(text: string): Generator<Received> {
    for (const character of text) {
      if (character === "$") this.pending = "";
      else if (this.pending === undefined) {
        if (character === CONTROL_C) yield "interrupt";
      } else {
        const pending = this.pending + character;
        const isWhole = pending.at(-3) === "#";
        this.pending = isWhole || pending.length > LONGEST_PACKET + 3 ? undefined : pending;
        if (this.pending !== undefined) continue;
        const packet = pending.slice(0, -3);
        yield isWhole && checksum(packet) === pending.slice(-2).toLowerCase() ? { packet } : "corrupt";
      }
    }
  }
}
