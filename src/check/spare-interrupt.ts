import type { Machine } from "../boards/machine.js";
import { FIRST_INTERRUPT } from "../cpu/exception-numbers.js";

/** The exception of an interrupt that no modelled peripheral raises. */
export function spareException({ chip }: Machine): number {
  const used = new Set(Object.values(chip.interrupts));
  let irq = chip.core.interruptCount - 1;
  while (used.has(irq)) irq--;
  return FIRST_INTERRUPT + irq;
}
