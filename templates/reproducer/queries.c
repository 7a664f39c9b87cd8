/* ---- The query functions. A list may have billions of rates, so its ends and its middle stand for it ---- */

HELPER void expect(int holds, const char *text, int64_t first, int64_t second)
{
    if (RULE == RULE_RESULT && !holds) verdict(1, text, first, second);
}

HELPER uint32_t sampled(uint32_t count, int which)
{
    const uint32_t index = which < 3 ? (uint32_t)which : which == 3 ? count / 2 : count + which - 6;
    return index < count ? index : count - 1;
}

HELPER void check_channel_count(uint32_t count)
{
    expect((count < 8 ? count : 8) == CHANNELS, "the driver claims # channels, and # can be set", count, CHANNELS);
}

HELPER void check_rate_list(uint32_t count, uint32_t (*rate_at)(uint32_t))
{
    expect(count > 0, "no rates are listed", 0, 0);
    for (int which = 0; which < 6 && count > 0; which++) {
        const uint32_t index = sampled(count, which), rate = rate_at(index);
        expect(rate > 0, "rate number # is 0, and # rates are listed", index, count);
        for (int other = 0; other < which; other++)
            if (sampled(count, other) < index)
                expect(rate <= rate_at(sampled(count, other)), "rate number #, # Hz, is above an earlier one", index, rate);
    }
    for (int64_t index = count; index <= (int64_t)count + 1 && index <= UINT32_MAX; index++)
        expect(rate_at(index) == 0, "rate number # is not 0, and only # rates are listed", index, count);
}

HELPER void check_closest_rates(uint32_t count, uint32_t (*rate_at)(uint32_t), uint32_t (*closest_to)(uint32_t))
{
    for (int which = 0; which < 6 && count > 0; which++) {
        const uint32_t index = sampled(count, which), high = rate_at(index);
        const uint32_t low = index + 1 < count ? rate_at(index + 1) : high, half = high > low ? (high - low - 1) / 2 : 0;
        const int is_last = index == count - 1;
        const uint32_t targets[] = { high + (index == 0), high, high - half, low + half, low - (is_last && low > 1), is_last ? 1 : low };
        for (int each = 0; each < 6 && low > 0 && low <= high; each++) {
            const int64_t target = targets[each], closest = closest_to(target);
            expect(closest == (high - target < target - low ? high : low), "the nearest rate to # Hz is not # Hz", target, closest);
        }
    }
}
