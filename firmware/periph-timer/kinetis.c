/* On frdm-k22f, devices 0 and 1 are the PIT's pairs and device 2 is the LPTMR. */
#ifdef FRDM_K22F
#include "kinetis.h"

static const timer_kind_t *kind(unsigned device) { return device < 2 ? &pit_kind : &lptmr_kind; }

#define MASKED(statement) { const uint32_t state = irq_disable(); statement; irq_restore(state); }

int timer_init(unsigned device, uint32_t hertz, timer_cb_t function, void *argument)
{
    return device > 2 ? -1 : kind(device)->init(device, hertz, (callback_t){ function, argument });
}

int timer_set(unsigned device, int channel, unsigned timeout)
{
    if (channel != 0) return -1;
    MASKED(kind(device)->arm(device, kind(device)->read(device), timeout));
    return 0;
}

int timer_set_absolute(unsigned device, int channel, unsigned target)
{
    if (channel != 0) return -1;
    MASKED(const uint32_t now = kind(device)->read(device); kind(device)->arm(device, now, target - now));
    return 0;
}

int timer_clear(unsigned device, int channel)
{
    if (channel != 0) return -1;
    MASKED(kind(device)->clear(device));
    return 0;
}

unsigned timer_read(unsigned device)
{
    uint32_t now;
    MASKED(now = kind(device)->read(device));
    return now;
}

void timer_start(unsigned device) { MASKED(kind(device)->run(device, 1)); }
void timer_stop(unsigned device) { MASKED(kind(device)->run(device, 0)); }
#endif
