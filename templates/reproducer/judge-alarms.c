/* ---- The judge: does each callback come when it should? Every doubt goes to the driver ---- */

typedef struct {
    int is_set, is_owed;
    /* A callback came during its call, too soon to be its own. If no other comes, it was its own, and early. */
    int may_be_spent;
    /* A reset of the counter may come before its target. That can put it off for ever, but cannot bring it on. */
    int is_adrift;
    cycles_t set_at, earliest, latest;
    /* For a periodic alarm, `value` is the count at which it comes. For another, it is its ticks. */
    int64_t period, value;
    /* The last read before it was set. */
    const moment_t *origin;
} alarm_t;

typedef struct {
    alarm_t alarm;
    /* What a call in progress is replacing. It may still come. */
    alarm_t replaced;
    enum { WAS_NOT_SET, HAS_FIRED, IS_UNSPECIFIED } past;
    /* What a poll must say, and whether the one in progress must say yes. */
    enum { MATCH_OPEN, MATCH_AWAITED, MATCH_MADE } match;
    int must_match;
    /* The latest call to change it. A callback may make one inside another. */
    const moment_t *changed_by;
} channel_t;

static channel_t channels[CHANNELS + 1];
/* The channel whose match resets the counter, or -1. The count goes up to `top`, not before `first_reset`. */
static int resetting;
static int64_t top;
static cycles_t first_reset;
/* The last read, and the alarm that called back last, while nothing has stopped, reset or restarted the counter. */
static const moment_t *last_read, *served_at;
static alarm_t served;

static void forget(channel_t *channel, int past)
{
    channel->alarm.is_set = channel->replaced.is_set = 0;
    channel->past = past;
    channel->match = MATCH_OPEN;
}

static void begin_change(const progress_t *run, const moment_t *call)
{
    channel_t *const channel = &channels[call->channel];
    alarm_t *const alarm = &channel->alarm;
    channel->changed_by = call;
    channel->replaced = *alarm;
    channel->match = MATCH_OPEN;
    alarm->is_set = call->what != CALL_CLEAR;
    alarm->is_owed = alarm->may_be_spent = alarm->is_adrift = 0;
    alarm->value = call->value;
    alarm->origin = resetting < 0 && RESTART_WORST == 0 ? last_read : 0;
    if (is_late(call)) {
        alarm->value = 0;
        alarm->is_set = call->flags & EXPIRES_WHEN_LATE;
    }
    alarm->set_at = run->most;
    /* The first tick may come at once. */
    alarm->earliest = run->most + shortest(alarm->value - 1 - EARLY_TICKS);
    alarm->period = call->what != CALL_SET_PERIODIC ? 0 : call->flags & RESETS_ON_MATCH ? call->value : COUNTER_MASK + 1ll;
    const int comes_first = !alarm->period && run->most + longest(call->value + 2ll) + LATE_CYCLES < first_reset;
    alarm->is_adrift = !HAS_TOP && resetting >= 0 && resetting != call->channel && !comes_first;
    /* A timeout that the period cannot hold may be cut down to it. */
    if (alarm->is_adrift && alarm->is_set && !alarm->period && alarm->value >= top) forget(channel, IS_UNSPECIFIED);
    const unsigned resets = call->what == CALL_SET_PERIODIC ? call->flags & (RESETS_ON_SET | RESETS_ON_MATCH) : 0;
    /* A top is changed only while no alarm is set. */
    if (HAS_TOP || (!resets && resetting != call->channel)) return;
    for (channel_t *other = channels; other < channels + CHANNELS; other++) {
        alarm_t *const upset = &other->alarm;
        if (other == channel || !upset->is_set) continue;
        if (upset->is_owed && !upset->period && upset->latest <= run->least) continue;
        const int is_above = resets == (RESETS_ON_SET | RESETS_ON_MATCH) && upset->value > call->value + 1ll;
        if (upset->is_adrift || resetting == call->channel || (upset->period && !is_above)) forget(other, IS_UNSPECIFIED);
        upset->is_adrift = 1;
        upset->is_owed = 0;
        other->match = MATCH_OPEN;
    }
}

static void end_change(const progress_t *run, const moment_t *call, const moment_t *returned)
{
    channel_t *const channel = &channels[call->channel];
    alarm_t *const alarm = &channel->alarm;
    const int is_periodic = call->what == CALL_SET_PERIODIC;
    const int is_target = call->what == CALL_SET_ABSOLUTE || (is_periodic && !(call->flags & RESETS_ON_SET));
    const int32_t result = returned->value;
    if (channel->changed_by != call) return;
    if (result < 0 && !(result == ERROR_LATE && is_guarded(call) && (call->flags & EXPIRES_WHEN_LATE))) {
        *alarm = channel->replaced;
        if (result != ERROR_BUSY && !(HAS_TOP && is_periodic)) alarm->is_owed = 0;
        channel->replaced.is_set = 0;
        return;
    }
    /* A target is owed only if the count cannot have passed it. */
    const int is_ahead = is_guarded(call) || returned->flags || run->most - alarm->set_at < shortest((int64_t)call->value - RESTART_WORST - LEAD_TICKS);
    if (call->what == CALL_CLEAR) channel->past = WAS_NOT_SET;
    /* While a match resets the counter, a fresh read says little of how far a target is. */
    const int64_t doubt = !HAS_TOP && is_target && resetting >= 0 ? top + 2 : 0;
    /* A callback during the call may have been the new alarm's. */
    const int is_reached = call->flags & IN_PERIOD || (!alarm->is_adrift && (!doubt || call->value > doubt));
    alarm->is_owed = alarm->is_owed >= 0 && is_reached && (!is_target || is_ahead);
    const int64_t ticks = is_guarded(call) ? alarm->value : call->value;
    if (is_periodic && (call->flags & IS_SILENT)) forget(channel, WAS_NOT_SET);
    if (is_periodic && is_target) alarm->value = returned->value;
    if (alarm->is_set && alarm->is_owed) channel->match = MATCH_AWAITED;
    alarm->latest = run->least + longest(ticks + doubt + 1 + LATE_TICKS + (RESTART_WORST > 0));
    channel->replaced.is_set = 0;
    if (resetting == call->channel) resetting = -1;
    if (!is_periodic || !(call->flags & RESETS_ON_MATCH)) return;
    resetting = call->channel;
    first_reset = alarm->earliest;
    /* Without a reset, the period is the count that was read and the ticks. */
    top = alarm->period = is_target ? returned->value : call->value;
}

static void judge_poll(const progress_t *run, const moment_t *moment)
{
    channel_t *const channel = &channels[run->call->channel];
    alarm_t *const alarm = &channel->alarm;
    const int is_awaited = channel->match == MATCH_AWAITED;
    if (moment->what == CALL_POLL) channel->must_match = channel->match == MATCH_MADE || (is_awaited && alarm->latest <= run->least);
    else if (!moment->value) {
        if (RULE == RULE_RESULT && channel->must_match) fail_at(moment, "the poll is false, and the alarm was due", 0, 0);
    } else {
        if (RULE == RULE_RESULT && is_awaited && run->most < alarm->earliest)
            fail_at(moment, "the poll is true at least # cycles early", alarm->earliest - run->most, 0);
        /* A poll may use the match up. */
        if (channel->match != MATCH_MADE) alarm->is_owed = 0;
        channel->match = MATCH_OPEN;
    }
}

static void judge_callback(const progress_t *run, const moment_t *moment, __attribute__((unused)) int is_prompt)
{
    channel_t *const channel = &channels[moment->channel];
    alarm_t *const alarm = &channel->alarm;
    if (channel->replaced.is_set && run->most >= channel->replaced.earliest) {
        if (ALLOWS_LEFTOVERS || run->most >= alarm->earliest) alarm->is_owed = -1;
        else alarm->may_be_spent = 1;
        channel->replaced.is_set = channel->replaced.period != 0;
#if ALLOWS_LEFTOVERS
    } else if (is_leftover(run->most, is_prompt, alarm->is_set && run->most >= alarm->earliest, alarm->value > 0)) {
        alarm->is_owed = -1;
#endif
    } else if (!alarm->is_set) {
        if (RULE == RULE_DUPLICATE && channel->past == HAS_FIRED)
            fail_at(moment, "channel # called back twice for one alarm", moment->channel, 0);
        if (RULE == RULE_UNREQUESTED && channel->past == WAS_NOT_SET)
            fail_at(moment, "channel # called back, and it had no alarm", moment->channel, 0);
    } else if (run->most < alarm->earliest) {
        if (RULE == RULE_EARLY)
            fail_at(moment, "channel # called back at least # cycles early", moment->channel, alarm->earliest - run->most);
        forget(channel, IS_UNSPECIFIED);
    } else if (alarm->is_adrift && (!alarm->period || alarm->value <= top + 1)) {
        forget(channel, IS_UNSPECIFIED);
    } else {
        channel->past = HAS_FIRED;
        served = *alarm;
        served_at = moment;
        if (channel->match == MATCH_AWAITED) channel->match = MATCH_MADE;
        alarm->is_set = alarm->period != 0;
        alarm->earliest += shortest(alarm->period);
        alarm->latest = (alarm->latest > run->least ? alarm->latest : run->least) + longest(alarm->period + PERIOD_EXTRA);
    }
}

/* True time leaves a tick of doubt about when a target is reached. A read after the callback leaves none. */
static void judge_read(const progress_t *run, const moment_t *moment)
{
    const int follows_callback = served.origin && !served.period && run->call > served_at &&
        moment->at - served.origin->at < shortest(0x8000);
    const int64_t moved = follows_callback ? (moment->value - served.origin->value) & COUNTER_MASK : INT64_MAX;
    if (RULE == RULE_EARLY && moved < served.value - EARLY_TICKS - DRIFT_TICKS)
        fail_at(moment, "the callback came when the count had moved by # ticks of #", moved, served.value);
    last_read = moment;
    served.origin = 0;
}

static void judge(void)
{
    progress_t run;
    /* When a call, a callback or the mask last held interrupts back. */
    cycles_t free_since = 0;
    int is_masked = 0;
    start_following(&run);
    for (unsigned channel = 0; channel <= CHANNELS; channel++) forget(&channels[channel], WAS_NOT_SET);
    resetting = -1;
    last_read = served.origin = 0;
    for (const moment_t *moment = moments; moment < moments + moment_count; moment++) {
        const int was_free = !is_masked && run.depth == 0, was_running = run.surely_runs;
        follow(&run, moment);
        const unsigned call = run.call->what;
        const int moves_count = call == CALL_INIT || call == CALL_SET_PERIODIC || call == CALL_START || call == CALL_STOP;
        if (moves_count) last_read = served.origin = 0;
#if ALLOWS_LEFTOVERS
        if (moment == moments) forget_leftovers();
        if (moment->what == RETURNED && (call == CALL_INIT || (call >= CALL_SET && call <= CALL_CLEAR))) {
            const alarm_t *const ended = call == CALL_INIT ? &channels[0].alarm : &channels[0].replaced;
            note_leftovers(call, run.most, ended->is_set && run.most >= ended->earliest, channels[0].alarm.earliest);
        }
#endif
        for (int index = 0; index < CHANNELS; index++) {
            alarm_t *const alarm = &channels[index].alarm;
            if (moment->what == RETURNED && call == CALL_INIT && (int32_t)moment->value >= 0) {
                forget(&channels[index], WAS_NOT_SET);
                resetting = -1;
            }
            if (moves_count) alarm->origin = 0;
            if (!alarm->is_set) continue;
            const cycles_t overdue = run.least - (alarm->latest > free_since ? alarm->latest : free_since);
            const int is_missed = alarm->is_owed > 0 && was_free && overdue > LATE_CYCLES;
            if (RULE == RULE_EARLY && is_missed && alarm->may_be_spent)
                fail_at(moment, "channel # called back as it was being set, and not when it was due", index, 0);
            if ((RULE == RULE_LATE || RULE == RULE_LOST) && is_missed)
                fail_at(moment, "channel # had not called back # cycles after it was due", index, overdue);
            if (STOP_MAY_RESET && moment->what == CALL_STOP && !alarm->period) alarm->is_owed = 0;
            if (STOP_MAY_RESET && moment->what == CALL_START && alarm->period) alarm->latest = run.least + longest(alarm->period + 2);
            /* A stop may cost or gain the part of a tick that had passed. */
            if (moment->what == CALL_START && !was_running) {
                alarm->earliest -= longest(1 + RESTART_LAG);
                alarm->latest = (alarm->latest > run.least ? alarm->latest : run.least) + longest(2 + RESTART_LAG);
            }
        }
        const int is_in_init = run.depth > 0 && run.calls[0]->what == CALL_INIT && run.calls[0] != moments;
        if (moment->what == CALLED_BACK && !is_in_init) judge_callback(&run, moment, !was_free || run.least - free_since <= LATE_CYCLES);
        else if (call == CALL_READ && moment->what == RETURNED) judge_read(&run, moment);
        else if (call == CALL_POLL) judge_poll(&run, moment);
        else if (moment->what == MASKED || moment->what == UNMASKED) is_masked = moment->what == MASKED;
        else if (call >= CALL_SET && call <= CALL_CLEAR && moment->what == RETURNED) end_change(&run, run.call, moment);
        else if (call >= CALL_SET && call <= CALL_CLEAR) begin_change(&run, moment);
        if (!was_free || moment->what == CALLED_BACK) free_since = run.least;
    }
}
