/* Runs the ARMv6-M instructions that touch only memory, the divider, the spinlocks and the timer's count.
 *
 * It stops before any other, which rp2040py then executes. Cycle counts are rp2040py's own, and
 * tests/hil/test_thumb.py holds the two against each other. Encodings are those of the ARMv6-M Architecture
 * Reference Manual, chapter A5; addresses are from the RP2040's datasheet. The host must be little-endian.
 */
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

enum { SP = 13, LR = 14, PC = 15, PRIMASK = 16 };
enum { ROM_SIZE = 0x4000, FLASH_SIZE = 0x1000000, RAM_SIZE = 0x42000, NANOSECONDS_A_CYCLE = 8 };
#define FLASH 0x10000000u
#define RAM 0x20000000u
#define TIMER 0x40054000u
#define SIO 0xD0000000u
#define SPINLOCKS (SIO + 0x100)
#define EXCEPTION_RETURN 0xF0000000u

/* `_State` in processor.py has the same fields. */
typedef struct {
    uint32_t *r;
    uint8_t *rom, *flash, *ram;
    /* The timer's count when `run` was called, and the cycles since. */
    double timer_nanoseconds;
    uint32_t cycles;
    uint32_t spinlocks, dividend, divisor, quotient, remainder, divider_status;
    bool n, z, c, v, masked, interrupt_waits, event;
} State;

static inline uint8_t *memory_at(State *s, uint32_t address) {
    if (address - RAM < RAM_SIZE) return s->ram + (address - RAM);
    if (address - FLASH < FLASH_SIZE) return s->flash + (address - FLASH);
    return address < ROM_SIZE ? s->rom + address : NULL;
}

static void divide(State *s, bool is_signed) {
    int64_t dividend = is_signed ? (int64_t)(int32_t)s->dividend : s->dividend;
    int64_t divisor = is_signed ? (int64_t)(int32_t)s->divisor : s->divisor;
    s->quotient = divisor ? dividend / divisor : dividend < 0 ? 1 : -1;
    s->remainder = divisor ? dividend % divisor : dividend;
    s->divider_status = 3;
}

static bool read_register(State *s, uint32_t address, uint32_t *value) {
    uint64_t microseconds = (s->timer_nanoseconds + (double)s->cycles * NANOSECONDS_A_CYCLE) / 1000;
    if (address - SPINLOCKS < 128) {
        uint32_t lock = 1u << (address - SPINLOCKS) / 4;
        *value = lock & ~s->spinlocks;
        s->spinlocks |= lock;
        return true;
    }
    switch (address) {
    case TIMER + 0x24: *value = microseconds >> 32; return true;
    case TIMER + 0x28: *value = microseconds; return true;
    case SIO: *value = 0; return true;
    case SIO + 0x60: case SIO + 0x68: *value = s->dividend; return true;
    case SIO + 0x64: case SIO + 0x6C: *value = s->divisor; return true;
    case SIO + 0x70: *value = s->quotient; s->divider_status &= 1; return true;
    case SIO + 0x74: *value = s->remainder; return true;
    case SIO + 0x78: *value = s->divider_status; return true;
    default: return false;
    }
}

static bool write_register(State *s, uint32_t address, uint32_t value) {
    if (address - SPINLOCKS < 128) {
        s->spinlocks &= ~(1u << (address - SPINLOCKS) / 4);
        return true;
    }
    switch (address) {
    case SIO + 0x60: case SIO + 0x68: s->dividend = value; divide(s, address & 8); return true;
    case SIO + 0x64: case SIO + 0x6C: s->divisor = value; divide(s, address & 8); return true;
    case SIO + 0x70: s->quotient = value; s->divider_status = 3; return true;
    case SIO + 0x74: s->remainder = value; s->divider_status = 3; return true;
    default: return false;
    }
}

static inline bool load(State *s, uint32_t address, uint32_t size, uint32_t *value) {
    const uint8_t *at = memory_at(s, address);
    if (address & (size - 1)) return false;
    if (!at) return size == 4 && read_register(s, address, value);
    *value = 0;
    memcpy(value, at, size);
    return true;
}

static inline bool store(State *s, uint32_t address, uint32_t size, uint32_t value) {
    if (address & (size - 1)) return false;
    if (address - RAM >= RAM_SIZE) return size == 4 && write_register(s, address, value);
    memcpy(s->ram + (address - RAM), &value, size);
    return true;
}

/* Each function from here on that returns an int returns cycles, or 0 to leave the instruction to rp2040py. */

static inline int access_time(uint32_t address) { return address >= SIO ? 1 : address >= TIMER ? 4 : 2; }

static inline int transfer(State *s, bool is_load, uint32_t address, uint32_t size, uint32_t *reg) {
    return (is_load ? load(s, address, size, reg) : store(s, address, size, *reg)) ? access_time(address) : 0;
}

/* The registers in the list, to or from the words that start at the address. */
static inline int transfer_list(State *s, bool is_load, uint32_t address, uint32_t list) {
    int cycles = 1;
    for (; list; list &= list - 1, address += 4, cycles++)
        if (!transfer(s, is_load, address, 4, &s->r[__builtin_ctz(list)])) return 0;
    return cycles;
}

static inline uint32_t flagged(State *s, uint32_t result) {
    s->n = result >> 31;
    s->z = !result;
    return result;
}

static inline uint32_t add(State *s, uint32_t a, uint32_t b, bool carry) {
    uint64_t sum = (uint64_t)a + b + carry;
    s->c = sum >> 32;
    s->v = (~(a ^ b) & (a ^ (uint32_t)sum)) >> 31;
    return flagged(s, sum);
}

static inline uint32_t subtract(State *s, uint32_t a, uint32_t b) { return add(s, a, ~b, true); }

static inline uint32_t shift_left(State *s, uint32_t value, uint32_t by) {
    uint64_t wide = by > 32 ? 0 : (uint64_t)value << by;
    if (by) s->c = wide >> 32 & 1;
    return flagged(s, wide);
}

/* The value comes extended with zeros or with its sign. */
static inline uint32_t shift_right(State *s, int64_t value, uint32_t by) {
    if (by > 33) by = 33;
    if (by) s->c = value >> (by - 1) & 1;
    return flagged(s, value >> by);
}

static inline bool holds(const State *s, uint32_t condition) {
    const bool signed_at_least = s->n == s->v;
    const bool even[] = {s->z, s->c, s->n, s->v, s->c && !s->z, signed_at_least, signed_at_least && !s->z};
    return even[condition / 2] != (condition & 1);
}

static inline int process_data(State *s, uint32_t op) {
    uint32_t *d = &s->r[op & 7], m = s->r[op >> 3 & 7];
    switch (op >> 6 & 15) {
    case 0: *d = flagged(s, *d & m); break;
    case 1: *d = flagged(s, *d ^ m); break;
    case 2: *d = shift_left(s, *d, m & 255); break;
    case 3: *d = shift_right(s, *d, m & 255); break;
    case 4: *d = shift_right(s, (int32_t)*d, m & 255); break;
    case 5: *d = add(s, *d, m, s->c); break;
    case 6: *d = add(s, *d, ~m, s->c); break;
    case 7: return 0; /* ROR, which is rare */
    case 8: flagged(s, *d & m); break;
    case 9: *d = subtract(s, 0, m); break;
    case 10: subtract(s, *d, m); break;
    case 11: add(s, *d, m, false); break;
    case 12: *d = flagged(s, *d | m); break;
    case 13: *d = flagged(s, *d * m); break;
    case 14: *d = flagged(s, *d & ~m); break;
    default: *d = flagged(s, ~m);
    }
    return 1;
}

/* ADD, CMP, MOV, BX and BLX, which reach all sixteen registers. */
static inline int use_high_registers(State *s, uint32_t op) {
    uint32_t *r = s->r, d = (op >> 4 & 8) | (op & 7), m = op >> 3 & 15;
    uint32_t left = r[d] + (d == PC ? 2 : 0), value = r[m] + (m == PC ? 2 : 0);
    switch (op >> 8 & 3) {
    case 0: value += left; break;
    case 1: subtract(s, left, value); return 1;
    case 2: break;
    default:
        if (op & 7 || m == PC || op == 0x47F0 /* BLX LR */ || value >= EXCEPTION_RETURN) return 0;
        if (op & 0x80) r[LR] = r[PC] | 1;
        d = PC;
    }
    r[d] = value & (d == PC ? ~1u : d == SP ? ~3u : ~0u);
    return d == PC ? 2 : 1;
}

static inline int transfer_indexed(State *s, uint32_t op) {
    static const uint8_t sizes[] = {4, 2, 1, 1, 4, 2, 1, 2};
    uint32_t kind = op >> 9 & 7, *d = &s->r[op & 7];
    int cycles = transfer(s, kind >= 3, s->r[op >> 3 & 7] + s->r[op >> 6 & 7], sizes[kind], d);
    if (cycles && kind == 3) *d = (int8_t)*d;
    if (cycles && kind == 7) *d = (int16_t)*d;
    return cycles;
}

static inline int set_mask(State *s, bool masked, int cycles) {
    if (!masked && s->interrupt_waits) return 0;
    s->masked = masked;
    return cycles;
}

static inline int miscellaneous(State *s, uint32_t op) {
    uint32_t *r = s->r, *d = &r[op & 7], m = r[op >> 3 & 7], target;
    uint32_t size = 4 * __builtin_popcount(op & 0x1FF);
    int cycles;
    switch (op >> 8 & 15) {
    case 0: r[SP] += (op & 0x80 ? -4 : 4) * (op & 0x7F); return 1;
    case 2: *d = op & 0x80 ? m & (op & 0x40 ? 0xFF : 0xFFFF) : (uint32_t)(op & 0x40 ? (int8_t)m : (int16_t)m); return 1;
    case 4: case 5: /* PUSH, whose link register takes no cycle in rp2040py */
        if (!(cycles = transfer_list(s, false, r[SP] - size, (op & 0xFF) | (op & 0x100) << 6))) return 0;
        r[SP] -= size;
        return cycles - (op >> 8 & 1);
    case 6: return (op & 0xEF) == 0x62 ? set_mask(s, op & 0x10, 1) : 0;
    case 10: if (op & 0xC0) return 0; *d = __builtin_bswap32(m); return 1;
    case 12: case 13: /* POP */
        if (op & 0x100 && (!load(s, r[SP] + size - 4, 4, &target) || target >= EXCEPTION_RETURN)) return 0;
        if (!(cycles = transfer_list(s, true, r[SP], op & 0xFF))) return 0;
        r[SP] += size;
        if (op & 0x100) r[PC] = target & ~1u;
        return cycles + (op & 0x100 ? 2 : 0);
    case 15: /* NOP and SEV */
        s->event |= op == 0xBF40;
        return op == 0xBF00 || op == 0xBF40;
    default: return 0;
    }
}

/* BL, the barriers, and MRS and MSR of the interrupt mask. */
static inline int wide_instruction(State *s, uint32_t op) {
    uint32_t *r = s->r, second;
    if (!load(s, r[PC], 2, &second)) return 0;
    r[PC] += 2;
    if ((second & 0xD000) == 0xD000) {
        uint32_t sign = op >> 10 & 1, i1 = !((second >> 13 & 1) ^ sign), i2 = !((second >> 11 & 1) ^ sign);
        r[LR] = r[PC] | 1;
        r[PC] += -sign << 24 | i1 << 23 | i2 << 22 | (op & 0x3FF) << 12 | (second & 0x7FF) << 1;
        return 3;
    }
    if (op == 0xF3EF && (second & 0xF0FF) == (0x8000 | PRIMASK)) {
        r[second >> 8 & 15] = s->masked;
        return 3;
    }
    if ((op & 0xFFF0) == 0xF380 && second == (0x8800 | PRIMASK)) return set_mask(s, r[op & 15] & 1, 3);
    return op == 0xF3BF && (second == 0x8F4F || second == 0x8F5F || second == 0x8F6F) ? 3 : 0;
}

/* The program counter is already past the halfword. */
static inline int execute(State *s, uint32_t op) {
    uint32_t *r = s->r, *low = &r[op & 7], *high = &r[op >> 8 & 7], source = r[op >> 3 & 7];
    uint32_t five = op >> 6 & 31, byte = op & 255, operand;
    bool is_load = op & 0x800;
    int cycles;
    switch (op >> 11) {
    case 0: *low = shift_left(s, source, five); return 1;
    case 1: *low = shift_right(s, source, five ? five : 32); return 1;
    case 2: *low = shift_right(s, (int32_t)source, five ? five : 32); return 1;
    case 3:
        operand = op & 0x400 ? five & 7 : r[five & 7];
        *low = op & 0x200 ? subtract(s, source, operand) : add(s, source, operand, false);
        return 1;
    case 4: *high = flagged(s, byte); return 1;
    case 5: subtract(s, *high, byte); return 1;
    case 6: *high = add(s, *high, byte, false); return 1;
    case 7: *high = subtract(s, *high, byte); return 1;
    case 8: return op & 0x400 ? use_high_registers(s, op) : process_data(s, op);
    case 9: return transfer(s, true, ((r[PC] + 2) & ~3u) + 4 * byte, 4, high);
    case 10: case 11: return transfer_indexed(s, op);
    case 12: case 13: return transfer(s, is_load, source + 4 * five, 4, low);
    case 14: case 15: return transfer(s, is_load, source + five, 1, low);
    case 16: case 17: return transfer(s, is_load, source + 2 * five, 2, low);
    case 18: case 19: return transfer(s, is_load, r[SP] + 4 * byte, 4, high);
    case 20: *high = ((r[PC] + 2) & ~3u) + 4 * byte; return 1;
    case 21: *high = r[SP] + 4 * byte; return 1;
    case 22: case 23: return miscellaneous(s, op);
    case 24: case 25: /* STM and LDM */
        operand = *high;
        cycles = transfer_list(s, is_load, operand, byte);
        if (!cycles || !(byte >> (op >> 8 & 7) & 1)) *high = operand + (cycles ? 4 * (cycles - 1) : 0);
        return cycles;
    case 26: case 27:
        if (op >= 0xDE00) return 0;
        if (!holds(s, op >> 8 & 15)) return 1;
        r[PC] += 2 + 2 * (int8_t)byte;
        return 2;
    case 28: r[PC] += 2 + ((int32_t)(op << 21) >> 20); return 2;
    case 30: return wide_instruction(s, op);
    default: return 0;
    }
}

/* Returns true once `budget` cycles have passed, or false at an instruction that is left to rp2040py. */
bool run(State *s, uint32_t budget) {
    for (s->cycles = 0; s->cycles < budget;) {
        uint32_t address = s->r[PC] & ~1u, op;
        s->r[PC] = address + 2;
        int cycles = load(s, address, 2, &op) ? execute(s, op) : 0;
        if (!cycles) {
            s->r[PC] = address;
            return false;
        }
        s->cycles += cycles;
    }
    return true;
}
