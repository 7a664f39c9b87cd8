import { existsSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../sim/errors.js";
import { printable } from "../../sim/text.js";
import type { BoardPin } from "../board.js";
import { CHIPS, timersOf, uartsOf } from "../chips.js";
import { Headers } from "./headers.js";
import { Makefiles } from "./makefiles.js";

export interface ImportedBoard {
  readonly name: string;
  /** The contents of a board file. */
  readonly file: Readonly<Record<string, unknown>>;
  /** What stands in the way of using it. */
  readonly missing: readonly string[];
  /** What was assumed or left out. */
  readonly notes: readonly string[];
}

const WATCH_CRYSTAL = 32_768;
const USUAL_HSE = 8_000_000;
const MOST_PINS = 8;

/** Works a board out from what RIOT's makefiles and headers say. */
class Importer {
  readonly missing: string[] = [];
  readonly notes: string[] = [];

  constructor(
    private readonly headers: Headers,
    private readonly isKinetis: boolean,
  ) {}

  /** The `.dev` of each entry of a table. */
  devicesIn(table: string): string[] {
    const body = new RegExp(`\\b${table}\\s*\\[\\w*\\]\\s*=\\s*\\{([^;]*)`).exec(this.headers.code)?.[1] ?? "";
    return [...body.matchAll(/\.dev\s*=\s*(\w+)/g)].map(([, device]) => device);
  }

  console(): string | undefined {
    const index = this.headers.number(this.headers.macros.get("STDIO_UART_DEV")?.replace("UART_DEV", "") ?? "0");
    const uart = index === undefined ? undefined : this.devicesIn("uart_config")[index];
    if (!uart) this.missing.push("the console: uart_config has no entry for STDIO_UART_DEV");
    return uart;
  }

  timers(): string[] {
    const { macros } = this.headers;
    const pits = [...(macros.get("PIT_CONFIG") ?? "").matchAll(/count_ch\s*=\s*(\d)/g)].map(
      ([, channel]) => `pit${Number(channel) >> 1}`,
    );
    const lptmrs = (macros.get("LPTMR_CONFIG") ?? "").match(/LPTMR\d\b/g) ?? [];
    const timers = (this.isKinetis ? [...pits, ...lptmrs] : this.devicesIn("timer_config")).map((name) =>
      name.toLowerCase(),
    );
    if (timers.length === 0) this.missing.push("the timers: no timer_config, PIT_CONFIG or LPTMR_CONFIG was found");
    return timers;
  }

  crystals(): Record<string, number | undefined> {
    const { headers } = this;
    if (this.isKinetis)
      return {
        extal: this.kinetisCrystal(),
        rtc: headers.code.includes("KINETIS_CLOCK_RTCOSC_EN") ? WATCH_CRYSTAL : undefined,
      };
    const stated = ["CONFIG_CLOCK_HSE", "CLOCK_HSE"].find((name) => headers.macros.has(name));
    const hse = headers.number("CONFIG_BOARD_HAS_HSE") ? headers.number(stated ?? `${USUAL_HSE}`) : 0;
    if (hse === undefined) this.missing.push(`the crystal: ${stated} is not a plain number`);
    return { hse: hse || undefined, lse: headers.number("CONFIG_BOARD_HAS_LSE") ? WATCH_CRYSTAL : undefined };
  }

  pins(prefix: "LED" | "BTN"): BoardPin[] {
    const { headers } = this;
    return Array.from({ length: MOST_PINS }, (_, index) => `${prefix}${index}`).flatMap((name) => {
      if (!headers.macros.has(`${name}_PIN`) && !headers.macros.has(`${name}_PIN_NUM`)) return [];
      const text = headers.expand(headers.macros.get(`${name}_PIN`) ?? `GPIO_PIN(${name}_PORT_NUM, ${name}_PIN_NUM)`);
      const [, port, place] = /GPIO_PIN\(\s*\(?PORT_([A-I])\)?\s*,(.*)\)/.exec(text) ?? [];
      const number = headers.number(place);
      if (number === undefined) this.notes.push(`${name} is left out: its pin could not be read`);
      const activeLow =
        prefix === "LED"
          ? headers.expand(`${name}_ON`).includes("PCOR") || Boolean(headers.number(`${name}_IS_INVERTED`))
          : headers.expand(`${name}_MODE`).includes("_PU");
      return number === undefined
        ? []
        : [{ pin: `P${this.isKinetis ? "T" : ""}${port}${number}`, ...(activeLow && { activeLow }) }];
    });
  }

  /** RIOT does not state it, so it is worked back from the core's clock and the MCG's dividers. */
  private kinetisCrystal(): number | undefined {
    const { headers } = this;
    const field = (pattern: RegExp): number => headers.number(pattern.exec(headers.code)?.[1]) ?? Number.NaN;
    const mode = /default_mode\s*=\s*KINETIS_MCG_MODE_(\w+)/.exec(headers.code)?.[1];
    if (headers.macros.has("CLOCK_RADIOXTAL")) return headers.number("CLOCK_RADIOXTAL");
    if (field(/OSCSEL\((\w+)\)/) === 1) return undefined;
    const output = (headers.number("CLOCK_CORECLOCK") ?? Number.NaN) * (field(/OUTDIV1\((\w+)\)/) + 1);
    const divider = field(/FRDIV\((\w+)\)/);
    const fllDivider = headers.code.includes("ERC_RANGE_LOW")
      ? 2 ** divider
      : ([1280, 1536][divider - 6] ?? 32 * 2 ** divider);
    const byMode: Readonly<Record<string, number | undefined>> = {
      PEE: (output * (field(/PRDIV0?\((\w+)\)/) + 1)) / (field(/VDIV0?\((\w+)\)/) + 24),
      FEE: (output * fllDivider) / field(/fll_factor_fee\s*=\s*KINETIS_MCG_FLL_FACTOR_(\d+)/),
      BLPE: output,
      FBE: output,
    };
    const hertz = byMode[mode ?? ""];
    if (!Number.isInteger(hertz))
      this.notes.push("the main crystal is left out: the clock configuration does not give it away");
    else this.notes.push(`the crystal, ${hertz} Hz, is worked back from CLOCK_CORECLOCK and the ${mode} dividers`);
    return Number.isInteger(hertz) ? hertz : undefined;
  }
}

/** Reads a RIOT board's folder, and runs nothing in it. `boards` is RIOT's boards folder, by default the one above. */
export function importRiotBoard(path: string, boards?: string): ImportedBoard {
  const folder = resolve(path);
  const name = basename(folder);
  if (!existsSync(join(folder, "Makefile.features")))
    throw new InputError(`${path} is no RIOT board: it has no Makefile.features`);
  const make = new Makefiles(folder, resolve(boards ?? dirname(folder)), name);
  const [[cpu = ""], [model = ""]] = [make.words("CPU"), make.words("CPU_MODEL")];
  const includes = make.words("INCLUDES").flatMap((word) => make.pathOf(word.replace(/^-I/, "")) ?? []);
  const macroOf = (text: string): string => text.toUpperCase().replace(/\W/g, "_");
  const predefined = [`BOARD_${name}`, `CPU_MODEL_${model}`, `CPU_FAM_${model.slice(0, 7)}`].map(macroOf);
  const headers = new Headers([join(folder, "include"), ...includes], predefined);
  const importer = new Importer(headers, cpu === "kinetis");
  const { missing, notes } = importer;
  if (!headers.include("periph_conf.h")) missing.push("periph_conf.h");
  headers.include("board.h");
  const chip = CHIPS.find((each) => model.toUpperCase().startsWith(each.name));
  const modelled = CHIPS.map((each) => each.name).join(", ");
  if (!chip)
    missing.push(
      model ? `the chip ${model}, which is not modelled; those are ${modelled}` : "the chip: no CPU_MODEL was found",
    );
  const [console, timers] = [importer.console(), importer.timers()];
  if (chip && console && !uartsOf(chip).includes(console))
    missing.push(`the console ${console}, which is not modelled`);
  for (const timer of timers)
    if (chip && !timersOf(chip).includes(timer)) missing.push(`the timer ${timer}, which is not modelled`);
  const features = [...new Set(make.words("FEATURES_PROVIDED"))].filter((word) => /^\w+$/.test(word));
  if (features.includes("highlevel_stdio")) notes.push("RIOT gives it a USB console; build with USEMODULE=stdio_uart");
  notes.push("parts outside the chip, other than LEDs and buttons, are not imported");
  const file = {
    description: `RIOT's ${name}`,
    include: ["base"],
    chip: chip?.name ?? model.toUpperCase(),
    crystals: importer.crystals(),
    console,
    timers,
    leds: importer.pins("LED"),
    buttons: importer.pins("BTN"),
    features,
  };
  return {
    name,
    file: JSON.parse(JSON.stringify(file)),
    missing: missing.map(printable),
    notes: [...make.doubts, ...notes].map(printable),
  };
}
