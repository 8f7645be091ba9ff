// Counts from outside the chip, so that measuring costs the firmware nothing.

const SP = 13, LR = 14, PC = 15;
export const STACK_TOP = 0x20042000;
const STACK_FLOOR = STACK_TOP - 0x4000;
const NO_FRAME = 0x7fffffff;

export class Meter {
  /** `symbols` has the addresses of MicroPython's `calls`, which enter a Python function, and of its `allocators`. */
  constructor(core, symbols) {
    this.registers = core.registers;
    this.cycles = this.instructions = this.sleeps = 0;
    /** Nanoseconds. */
    this.asleep = this.stalled = 0;
    /** Each function's own share, by the address of its object; 0 is whatever runs outside them all. */
    this.functions = new Map();
    this.entries = new Set(symbols.calls);
    this.allocators = new Set(symbols.allocators);
    this.calls = new Uint8Array(0x10000);
    for (const address of [...this.entries, ...this.allocators]) this.calls[address & 0xffff] = 1;
    this.lowest = STACK_TOP;
    this.frames = [];
    this.stack = NO_FRAME;
    this.returnsTo = 0;
    this.current = this.share(0);
  }

  /** Books the cycles that have just run, and follows a call or a return at their end. */
  count(cycles) {
    const { registers } = this;
    this.cycles += cycles;
    if (registers[SP] < this.lowest && registers[SP] > STACK_FLOOR) this.lowest = registers[SP];
    this.current.cycles += cycles;
    // An exception unwinds the stack past a frame without returning from it.
    while (registers[SP] > this.stack || (registers[SP] === this.stack && registers[PC] === this.returnsTo)) {
      [this.current, this.stack, this.returnsTo] = this.frames.pop();
    }
    if (!this.calls[registers[PC] & 0xffff]) return;
    if (this.entries.has(registers[PC])) {
      this.frames.push([this.current, this.stack, this.returnsTo]);
      this.current = this.share(registers[0]);
      this.current.calls++;
      this.stack = registers[SP];
      this.returnsTo = registers[LR] & ~1;
    } else if (this.allocators.has(registers[PC])) {
      this.current.allocations++;
    }
  }

  share(address) {
    if (!this.functions.has(address)) this.functions.set(address, { cycles: 0, calls: 0, allocations: 0 });
    return this.functions.get(address);
  }
}
