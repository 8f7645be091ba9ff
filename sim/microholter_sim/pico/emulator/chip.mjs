// An RP2040 from one reset to the next: rp2040js, with the flash chip and the few registers that it lacks.

import { shortCut } from "./core.mjs";
import { RP2040 } from "./library.mjs";
import { Meter } from "./meter.mjs";

const FLASH_START = 0x10000000;
const SECTOR_BYTES = 4096;
const PAGE_BYTES = 256;
const PAGE_NANOS = 400_000;
const LONGEST_RUN = 1_000_000;

const ROM_TABLE_POINTER = 0x14;
const FLASH_ROUTINES = ["RE", "RP", "IF", "EX", "FC", "CX"];
const BKPT = 0xbe00;

const SSI = 0x18000, SSI_DATA = 0x60, READ_UNIQUE_ID = 0x4b, UNIQUE_ID_DELAY = 5;
const WATCHDOG = 0x40058;
const DMA_ABORT = 0x444, DMA_TIMER = 0x3b;

export class Chip {
  /** `board` lasts through resets: it has the flash's contents, the counts and the set-up. */
  constructor(board, before) {
    const mcu = (this.mcu = new RP2040());
    this.board = board;
    this.clock = mcu.clock;
    /** Why this chip runs no more: "reset", "power lost" or "crashed". */
    this.ended = "";
    this.meter = new Meter(mcu.core, board.setup.symbols);
    this.shortCut = board.setup.plain ? () => 0 : shortCut(mcu, this.meter);

    mcu.loadBootrom(board.bootRom);
    mcu.flash.set(board.flash);
    mcu.core.PC = FLASH_START;
    mcu.logger = {
      debug() {},
      info: (_, message) => (mcu.core.eventRegistered ||= message === "SEV"),
      warn: (_, message) => /invalid memory|undefined address|not implemented yet/.test(message) && this.crash(message),
      error: (_, message) => this.crash(message),
    };
    this.trapFlashRoutines();
    this.answerUniqueId(Buffer.from(board.setup.id, "hex"));

    const readDma = mcu.dma.readUint32.bind(mcu.dma);
    mcu.dma.readUint32 = (offset) => (offset === DMA_ABORT ? 0 : readDma(offset));

    // rp2040js has the fraction of a DMA's pacing timer upside down.
    const getTimer = mcu.dma.getTimer.bind(mcu.dma);
    const pacedMicros = ({ timer0 }) => (((timer0 & 0xffff) / (timer0 >>> 16)) * 1e6) / mcu.clkSys;
    mcu.dma.getTimer = (request) => (request === DMA_TIMER ? pacedMicros(mcu.dma) : getTimer(request));

    const watchdog = (this.watchdog = mcu.peripherals[WATCHDOG]);
    if (before) {
      watchdog.scratchData.set(before.watchdog.scratchData);
      watchdog.reason = before.watchdog.reason;
    }
    watchdog.onWatchdogTrigger = () => {
      watchdog.alarm.enable = false;
      this.ended ||= "reset";
    };
  }

  /** Runs until the clock reads `until`, or for a while if the processor has much to do. */
  run(until) {
    const { mcu, clock, meter } = this, { core } = mcu;
    const last = meter.cycles + LONGEST_RUN;
    while (clock.nanos < until && meter.cycles < last && !this.ended) {
      const quiet = Math.min(until - clock.nanos, clock.nextAlarm ? clock.nanosToNextAlarm : Infinity);
      if (core.waiting) {
        meter.asleep += quiet;
        clock.tick(quiet);
        continue;
      }
      const period = 1e9 / mcu.clkSys;
      let cycles = core.interruptsUpdated ? 0 : this.shortCut(Math.ceil(Math.min(quiet / period, LONGEST_RUN)) | 0);
      if (!cycles) {
        cycles = core.executeInstruction();
        meter.instructions++;
        if (core.waiting) meter.sleeps++;
      }
      meter.count(cycles);
      clock.tick(cycles * period);
    }
  }

  /** Holds the processor, as the flash does, while the ADC and the DMA run on. */
  stall(nanos) {
    this.meter.stalled += nanos;
    this.clock.tick(nanos);
  }

  crash(message) {
    this.ended ||= "crashed";
    this.board.failure ||= `${message}, at 0x${this.mcu.core.PC.toString(16)}`;
  }

  trapFlashRoutines() {
    const { core, bootrom } = this.mcu;
    const rom = new Uint16Array(bootrom.buffer);
    for (let entry = rom[ROM_TABLE_POINTER / 2] / 2; rom[entry]; entry += 2) {
      const routine = FLASH_ROUTINES.indexOf(String.fromCharCode(rom[entry] & 255, rom[entry] >> 8));
      if (routine >= 0) rom[rom[entry + 1] >> 1] = BKPT | (0x80 + routine);
    }
    this.mcu.onBreak = (code) => {
      const routine = FLASH_ROUTINES[code - 0x80], [at, second, third] = core.registers;
      if (!routine) return this.crash("the processor met a breakpoint");
      core.PC = core.LR & ~1;
      if (routine === "RE") this.write(at, second, () => 0xff, (second / SECTOR_BYTES) * this.board.eraseNanos, 1);
      if (routine === "RP") {
        const programmed = (index) => this.board.flash[at + index] & this.mcu.readUint8(second + index);
        this.write(at, third, programmed, (third / PAGE_BYTES) * PAGE_NANOS, 0);
      }
    };
  }

  write(at, length, byteAt, nanos, erases) {
    const { board } = this;
    if (at + length > board.flash.length) return this.crash("a write went past the end of the flash");
    board.erases += erases;
    if (++board.operations === board.cutAt) {
      length >>= 1;
      this.ended = "power lost";
    }
    for (let index = 0; index < length; index++) this.mcu.flash[at + index] = board.flash[at + index] = byteAt(index);
    this.stall(nanos);
  }

  answerUniqueId(id) {
    const ssi = this.mcu.peripherals[SSI];
    const [read, write] = [ssi.readUint32.bind(ssi), ssi.writeUint32.bind(ssi)];
    let answer = [];
    ssi.writeUint32 = (offset, value) => {
      if (offset === SSI_DATA && value === READ_UNIQUE_ID) answer = [...Array(UNIQUE_ID_DELAY).fill(0), ...id];
      write(offset, value);
    };
    ssi.readUint32 = (offset) => (offset === SSI_DATA && answer.length ? answer.shift() : read(offset));
  }
}
