/* ---- The timer's tick, measured against the core on this board ---- */

/* Cycles to a tick, times 65536: at least, at most, and most likely. */
typedef struct { int64_t least, most, likely; } tick_t;

static tick_t measured = { TICK_AS_CHECKED, TICK_AS_CHECKED, TICK_AS_CHECKED }, tick;

static cycles_t scaled(int64_t ticks, int64_t length) { return ticks * (length >> 16) + (ticks * (length & 0xffff) >> 16); }
HELPER cycles_t shortest(int64_t ticks) { return scaled(ticks, ticks < 0 ? tick.most : tick.least); }
HELPER cycles_t longest(int64_t ticks) { return scaled(ticks, ticks < 0 ? tick.least : tick.most) + 1; }
HELPER void wait_ticks(int64_t ticks) { wait_cycles(scaled(ticks, tick.likely)); }

/* A rate other than the measured one is known only as well as init has to make it. */
static void count_at(uint32_t hertz)
{
    tick = measured;
    if (hertz == HERTZ || hertz == 0) return;
    tick.likely = tick.likely * HERTZ / hertz;
    const int64_t doubt = tick.likely * 2 * RATE_PPM / 1000000 + tick.likely / hertz;
    tick.least = tick.least * HERTZ / hertz - doubt;
    tick.most = tick.most * HERTZ / hertz + doubt;
}

HELPER void end_init(int result, uint32_t hertz, int tag)
{
    if (result >= 0) current_tag = tag;
    end(result);
    if (result >= 0) count_at(hertz);
    wait_ticks(3);
    read_count();
    wait_ticks(32);
    read_count();
}

/* The count went up to `count` between the two moments. */
typedef struct { cycles_t after, before; uint32_t count; } edge_t;

static edge_t find_edge(void)
{
    edge_t edge = { now(), 0, driver_read() };
    const uint32_t first = edge.count;
    const cycles_t limit = edge.after + 4 * longest(1) + 1000;
    for (;;) {
        const uint32_t state = hold();
        const cycles_t began = anchor = now();
        release(state);
        edge.count = driver_read();
        edge.before = now();
        if (edge.count != first || edge.before > limit) return edge;
        edge.after = began;
    }
}

/* The bounds allow a further 100 ppm, for two oscillators that wander apart. */
static void measure_tick(void)
{
    const int64_t in_a_while = (int64_t)(LAP / 2) * 65536 / TICK_AS_CHECKED + 4;
    wait_ticks(4);
    const edge_t first = find_edge();
    wait_ticks(in_a_while < COUNTER_MASK / 2 ? in_a_while : COUNTER_MASK / 2);
    const edge_t last = find_edge();
    const int64_t ticks = (last.count - first.count) & COUNTER_MASK;
    if (ticks == 0) verdict(1, "the timer does not count, so nothing could be tried", 0, 0);
    measured.least = (last.after - first.before) * 65536 / ticks;
    measured.most = (last.before - first.after) * 65536 / ticks;
    measured.likely = (measured.least + measured.most) / 2;
    measured.least -= measured.likely / 10000 + 1;
    measured.most += measured.likely / 10000 + 1;
}

static cycles_t some_edge;

/* Returns so many cycles before a tick. */
HELPER void before_tick(int32_t cycles)
{
    const cycles_t ticks = (now() + 600 + cycles - some_edge) * 256 / (tick.likely >> 8) + 1;
    wait_until(some_edge + scaled(ticks, tick.likely) - cycles);
}

/* Returns when so many ticks are left until the counter wraps. A long wait is inexact, so it looks again on the way. */
HELPER void before_wrap(uint32_t ticks)
{
    for (uint32_t margin = 1 << 22; margin > 0; margin >>= 7)
        wait_ticks((int64_t)COUNTER_MASK + 1 - ticks - (margin > 2 ? margin : 0) - read_count());
}

static __attribute__((unused)) cycles_t aimed_at;

/*
 * The same for a race with the tick that leaves `left` until the wrap. A later wait ends by `aimed_at`, however long
 * this program's calls take.
 */
HELPER void aim_at_tick(uint32_t left, uint32_t ticks)
{
    before_wrap(ticks + 3 + 4000 * 65536ll / tick.likely);
    const edge_t edge = find_edge();
    /* Two reads lie between the bounds, and each takes the count early on. */
    aimed_at = edge.after + (edge.before - edge.after) / 4 + scaled((-edge.count - left) & COUNTER_MASK, tick.likely);
    wait_until(aimed_at - scaled(ticks - left, tick.likely));
}
