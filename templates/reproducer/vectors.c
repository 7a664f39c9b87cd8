/* ---- Handlers of our own, in the vector table or a copy of it ---- */

enum { HARD_FAULT = 3, USAGE_FAULT = 6, SYSTICK_EXCEPTION = 15 };
/* A Kinetis has half of its RAM below 0x20000000. */
enum { LOWEST_RAM = 0x1c000000, PERIPHERALS = 0x40000000 };

static void take_vector(unsigned exception, void (*handler)(void))
{
    static volatile uintptr_t vectors[VECTOR_COUNT] __attribute__((aligned(VECTOR_ALIGNMENT)));
    /* A table in RAM stays in use, since a driver may yet put its own handler there. */
    if (CORE_VTOR != (uintptr_t)vectors && (CORE_VTOR < LOWEST_RAM || CORE_VTOR >= PERIPHERALS)) {
        for (unsigned index = 1; index < VECTOR_COUNT; index++) vectors[index] = CORE_REGISTER(CORE_VTOR + 4 * index);
        CORE_VTOR = (uintptr_t)vectors;
    }
    CORE_REGISTER(CORE_VTOR + 4 * exception) = (uintptr_t)handler;
    __asm__ volatile("dsb\n isb" : : : "memory");
}

HELPER void set_systick_priority(uint32_t priority) { CORE_SHPR3 = (CORE_SHPR3 & 0xffffff) | priority << 24; }
