// A libnvidia-ml with two cards. It is compiled against NVIDIA's nvml.h, which must declare
// every call that it exports, and it aborts on a call that the header forbids.
// Like a driver's, its state is common to all processes and outlives them: it is a file in DIRECTORY.
#define NVML_NO_UNVERSIONED_FUNC_DEFS
#include <fcntl.h>
#include <fnmatch.h>
#include <nvml.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <sys/mman.h>
#include <unistd.h>

#define DEMAND(condition) if (!(condition)) fprintf(stderr, "%s: not %s\n", __func__, #condition), abort()

enum { FANS = 2, AUTOMATIC = -1, MIN_FAN = 30, MIN_MILLIWATTS = 100500, MAX_MILLIWATTS = 450900, DRAW = 312500, MAX_CORE = 3105 };
enum { CORE, MEMORY, EVERY_CARD = -1, CRASH = -1, HANG = -2, UNSTABLE = 2000 };

struct nvmlDevice_st {
    char pci[16];
    int major;
    unsigned fans, processes, milliwatts, core, memory; // a clock of zero is not locked
    int offset[2], fan[FANS], celsius[2];
};

static const struct nvmlDevice_st new_cards[] = {
    {"0000:01:00.0", 8, FANS, 1, 350250, 0, 0, {15, -100}, {AUTOMATIC, 45}, {67, 84}},
    {"0000:02:00.0", 7, 0, 40, 250000, 0, 0, {0, 0}, {AUTOMATIC, AUTOMATIC}, {67, 0}},
};
static const unsigned memory_clocks[] = {810, 10501, 405}, core_clocks[] = {MAX_CORE, 1500, 210};
static const int min_offset[] = {-500, -2000}, max_offset[] = {1000, 6000};

static struct {
    struct nvmlDevice_st cards[2];
    _Atomic int changes, failure, spared, faulty_card, windows;
    char failing[64];
} *state;
static struct nvmlDevice_st *cards;
static _Atomic int holds; // of this process

__attribute__((constructor)) static void attach(void) {
    int file = open(DIRECTORY "/state", O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    DEMAND(file >= 0 && !ftruncate(file, sizeof *state));
    state = mmap(NULL, sizeof *state, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    close(file);
    cards = state->cards;
    if (!cards[0].major) memcpy(cards, new_cards, sizeof new_cards), state->faulty_card = EVERY_CARD;
}

void fake_fail(const char *pattern, int after, int result), fake_confine(int index), fake_heat(int index, int core, int memory), fake_windows(void);
int fake_holds(void), fake_changes(void);
const char *fake_state(int index);

void fake_fail(const char *pattern, int after, int result) {
    state->failure = 0;
    snprintf(state->failing, sizeof state->failing, "%s*", pattern);
    state->spared = after;
    state->failure = result;
}

void fake_confine(int index) { state->faulty_card = index; }
void fake_heat(int index, int core, int memory) { cards[index].celsius[CORE] = core, cards[index].celsius[MEMORY] = memory; }
void fake_windows(void) { state->windows = 1; }
int fake_holds(void) { return holds; }
int fake_changes(void) { return state->changes; }

const char *fake_state(int index) {
    static _Thread_local char text[128];
    nvmlDevice_t c = &cards[index];
    snprintf(text, sizeof text, "mW=%u core=%u memory=%u offset=%d,%d fans=%d,%d", c->milliwatts, c->core, c->memory, c->offset[CORE], c->offset[MEMORY],
             c->fan[0], c->fan[1]);
    return text;
}

// changed appends the card's state to the journal, and marks an offset that is too much for the first card.
static nvmlReturn_t changed(nvmlDevice_t card) {
    FILE *journal = fopen(DIRECTORY "/journal", "a");
    fprintf(journal, "%s %s\n", card->pci, fake_state(card - cards)), fclose(journal);
    if (cards[0].offset[MEMORY] >= UNSTABLE) close(creat(DIRECTORY "/unstable", 0600));
    else unlink(DIRECTORY "/unstable");
    state->changes++;
    return NVML_SUCCESS;
}

// failure returns the result that a test has ordered for a call, if any.
static int failure(const char *call, nvmlDevice_t card) {
    if (!state->failure || fnmatch(state->failing, call, 0)) return 0;
    if ((state->faulty_card != EVERY_CARD && card != &cards[state->faulty_card]) || state->spared-- > 0) return 0;
    if (state->failure == CRASH) abort();
    while (state->failure == HANG) usleep(10000);
    return state->failure;
}

#define MAY_FAIL(card) for (int result = failure(__func__, card); result;) return result
#define ON_CARD DEMAND(holds > 0 && (card == &cards[0] || card == &cards[1])); MAY_FAIL(card)
#define WITHIN(value, low, high) if ((int)(value) < (low) || (int)(value) > (high)) return NVML_ERROR_INVALID_ARGUMENT
#define ANSWER(assignments) return (void)(assignments), NVML_SUCCESS

nvmlReturn_t nvmlInit_v2(void) { MAY_FAIL(NULL); ANSWER(holds++); }
nvmlReturn_t nvmlShutdown(void) { DEMAND(holds > 0); ANSWER(holds--); }

nvmlReturn_t nvmlDeviceGetHandleByPciBusId_v2(const char *pci, nvmlDevice_t *card) {
    DEMAND(holds > 0);
    MAY_FAIL(NULL);
    for (int i = 0; i < 2; i++)
        if (!strcasecmp(pci, cards[i].pci)) ANSWER(*card = &cards[i]);
    return NVML_ERROR_NOT_FOUND;
}

nvmlReturn_t nvmlDeviceGetCudaComputeCapability(nvmlDevice_t card, int *major, int *minor) { ON_CARD; ANSWER((*major = card->major, *minor = 5)); }

nvmlReturn_t nvmlDeviceGetDriverModel(nvmlDevice_t card, nvmlDriverModel_t *current, nvmlDriverModel_t *pending) {
    ON_CARD;
    if (!state->windows) return NVML_ERROR_NOT_SUPPORTED;
    ANSWER((*current = NVML_DRIVER_WDDM, *pending = NVML_DRIVER_WDM));
}

// Sensors

nvmlReturn_t nvmlDeviceGetTemperature(nvmlDevice_t card, nvmlTemperatureSensors_t sensor, unsigned *celsius) {
    ON_CARD;
    DEMAND(sensor == NVML_TEMPERATURE_GPU);
    ANSWER(*celsius = card->celsius[CORE]);
}

nvmlReturn_t nvmlDeviceGetTemperatureV(nvmlDevice_t card, nvmlTemperature_t *reading) {
    ON_CARD;
    DEMAND(reading->version == nvmlTemperature_v1 && reading->sensorType == NVML_TEMPERATURE_GPU);
    ANSWER(reading->temperature = card->celsius[CORE]);
}

nvmlReturn_t nvmlDeviceGetFieldValues(nvmlDevice_t card, int count, nvmlFieldValue_t *field) {
    ON_CARD;
    DEMAND(count == 1 && field->fieldId == NVML_FI_DEV_MEMORY_TEMP);
    field->value.ullVal = -1;
    ANSWER((field->valueType = NVML_VALUE_TYPE_UNSIGNED_INT, field->nvmlReturn = NVML_SUCCESS, field->value.uiVal = card->celsius[MEMORY]));
}

nvmlReturn_t nvmlDeviceGetPowerUsage(nvmlDevice_t card, unsigned *milliwatts) {
    ON_CARD;
    ANSWER(*milliwatts = card->milliwatts < DRAW ? card->milliwatts : DRAW);
}

nvmlReturn_t nvmlDeviceGetFanSpeed(nvmlDevice_t card, unsigned *percent) {
    ON_CARD;
    if (!card->fans) return NVML_ERROR_NOT_SUPPORTED;
    ANSWER(*percent = 58);
}

nvmlReturn_t nvmlDeviceGetClockInfo(nvmlDevice_t card, nvmlClockType_t clock, unsigned *mhz) {
    ON_CARD;
    DEMAND(clock == NVML_CLOCK_SM || clock == NVML_CLOCK_MEM);
    ANSWER(*mhz = clock == NVML_CLOCK_SM ? 2520 : 10251);
}

#define REASONS(name) \
    nvmlReturn_t name(nvmlDevice_t card, unsigned long long *reasons) { \
        ON_CARD; \
        ANSWER(*reasons = card == &cards[0] ? nvmlClocksEventReasonSwPowerCap | nvmlClocksEventReasonSwThermalSlowdown \
                                            : nvmlClocksThrottleReasonHwPowerBrakeSlowdown | nvmlClocksEventReasonApplicationsClocksSetting); \
    }
REASONS(nvmlDeviceGetCurrentClocksEventReasons)
REASONS(nvmlDeviceGetCurrentClocksThrottleReasons)

#define PROCESSES(name, type) \
    nvmlReturn_t name(nvmlDevice_t card, unsigned *count, type *list) { \
        ON_CARD; \
        unsigned room = *count; \
        memset(list, 0xff, room * sizeof *list); \
        *count = card->processes; \
        return room < card->processes ? NVML_ERROR_INSUFFICIENT_SIZE : NVML_SUCCESS; \
    }
PROCESSES(nvmlDeviceGetComputeRunningProcesses, nvmlProcessInfo_v1_t)
PROCESSES(nvmlDeviceGetComputeRunningProcesses_v2, nvmlProcessInfo_v2_t)
PROCESSES(nvmlDeviceGetComputeRunningProcesses_v3, nvmlProcessInfo_t)

// Power

nvmlReturn_t nvmlDeviceGetPowerManagementLimit(nvmlDevice_t card, unsigned *milliwatts) { ON_CARD; ANSWER(*milliwatts = card->milliwatts); }

nvmlReturn_t nvmlDeviceGetPowerManagementLimitConstraints(nvmlDevice_t card, unsigned *low, unsigned *high) {
    ON_CARD;
    ANSWER((*low = MIN_MILLIWATTS, *high = MAX_MILLIWATTS));
}

nvmlReturn_t nvmlDeviceSetPowerManagementLimit(nvmlDevice_t card, unsigned milliwatts) {
    ON_CARD;
    WITHIN(milliwatts, MIN_MILLIWATTS, MAX_MILLIWATTS);
    return card->milliwatts = milliwatts, changed(card);
}

// Clocks

static nvmlReturn_t list_clocks(const unsigned clocks[3], unsigned *count, unsigned *list) {
    unsigned room = *count;
    *count = 3;
    if (room < *count) return NVML_ERROR_INSUFFICIENT_SIZE;
    ANSWER(memcpy(list, clocks, *count * sizeof *list));
}

nvmlReturn_t nvmlDeviceGetSupportedMemoryClocks(nvmlDevice_t card, unsigned *count, unsigned *list) {
    ON_CARD;
    return list_clocks(memory_clocks, count, list);
}

nvmlReturn_t nvmlDeviceGetSupportedGraphicsClocks(nvmlDevice_t card, unsigned memory, unsigned *count, unsigned *list) {
    ON_CARD;
    DEMAND(memory == memory_clocks[1]);
    return list_clocks(core_clocks, count, list);
}

nvmlReturn_t nvmlDeviceGetMaxClockInfo(nvmlDevice_t card, nvmlClockType_t clock, unsigned *mhz) {
    ON_CARD;
    DEMAND(clock == NVML_CLOCK_GRAPHICS || clock == NVML_CLOCK_MEM);
    ANSWER(*mhz = clock == NVML_CLOCK_MEM ? memory_clocks[1] : MAX_CORE);
}

nvmlReturn_t nvmlDeviceSetGpuLockedClocks(nvmlDevice_t card, unsigned low, unsigned high) {
    ON_CARD;
    DEMAND(low == high);
    return card->core = low, changed(card);
}

nvmlReturn_t nvmlDeviceSetMemoryLockedClocks(nvmlDevice_t card, unsigned low, unsigned high) {
    ON_CARD;
    DEMAND(low == high && card->major >= 8);
    return card->memory = low, changed(card);
}

nvmlReturn_t nvmlDeviceResetGpuLockedClocks(nvmlDevice_t card) { ON_CARD; return card->core = 0, changed(card); }
nvmlReturn_t nvmlDeviceResetMemoryLockedClocks(nvmlDevice_t card) { ON_CARD; return card->memory = 0, changed(card); }

// Offsets

static nvmlReturn_t set_offset(nvmlDevice_t card, int clock, int mhz) {
    WITHIN(mhz, min_offset[clock], max_offset[clock]);
    return card->offset[clock] = mhz, changed(card);
}

// The deprecated calls take a negative offset's kHz for unsigned, as driver 520 does.
static int misread(int clock, int mhz) { return clock == MEMORY ? (unsigned)(mhz * 500) / 1000 * 2 : (unsigned)(mhz * 1000) / 1000; }

#define FORMER_OFFSET(name, clock) \
    nvmlReturn_t nvmlDeviceGet##name##VfOffset(nvmlDevice_t card, int *mhz) { ON_CARD; ANSWER(*mhz = misread(clock, card->offset[clock])); } \
    nvmlReturn_t nvmlDeviceSet##name##VfOffset(nvmlDevice_t card, int mhz) { ON_CARD; return set_offset(card, clock, mhz); } \
    nvmlReturn_t nvmlDeviceGet##name##MinMaxVfOffset(nvmlDevice_t card, int *low, int *high) { \
        ON_CARD; \
        ANSWER((*low = misread(clock, min_offset[clock]), *high = max_offset[clock])); \
    }
FORMER_OFFSET(GpcClk, CORE)
FORMER_OFFSET(MemClk, MEMORY)

static int clock_in_p0(nvmlClockOffset_t *info) {
    DEMAND(info->version == nvmlClockOffset_v1 && (info->type == NVML_CLOCK_GRAPHICS || info->type == NVML_CLOCK_MEM) && info->pstate == NVML_PSTATE_0);
    return info->type == NVML_CLOCK_MEM ? MEMORY : CORE;
}

nvmlReturn_t nvmlDeviceGetClockOffsets(nvmlDevice_t card, nvmlClockOffset_t *info) {
    ON_CARD;
    int clock = clock_in_p0(info);
    ANSWER((info->clockOffsetMHz = card->offset[clock], info->minClockOffsetMHz = min_offset[clock], info->maxClockOffsetMHz = max_offset[clock]));
}

nvmlReturn_t nvmlDeviceSetClockOffsets(nvmlDevice_t card, nvmlClockOffset_t *info) {
    ON_CARD;
    return set_offset(card, clock_in_p0(info), info->clockOffsetMHz);
}

// Fans

#define ON_FAN ON_CARD; DEMAND(fan < card->fans)

nvmlReturn_t nvmlDeviceGetNumFans(nvmlDevice_t card, unsigned *count) { ON_CARD; ANSWER(*count = card->fans); }
nvmlReturn_t nvmlDeviceGetMinMaxFanSpeed(nvmlDevice_t card, unsigned *low, unsigned *high) { ON_CARD; ANSWER((*low = MIN_FAN, *high = 100)); }

nvmlReturn_t nvmlDeviceGetFanControlPolicy_v2(nvmlDevice_t card, unsigned fan, nvmlFanControlPolicy_t *policy) {
    ON_FAN;
    ANSWER(*policy = card->fan[fan] == AUTOMATIC ? NVML_FAN_POLICY_TEMPERATURE_CONTINOUS_SW : NVML_FAN_POLICY_MANUAL);
}

nvmlReturn_t nvmlDeviceGetTargetFanSpeed(nvmlDevice_t card, unsigned fan, unsigned *percent) {
    ON_FAN;
    ANSWER(*percent = card->fan[fan] == AUTOMATIC ? 58 : card->fan[fan]);
}

nvmlReturn_t nvmlDeviceSetFanSpeed_v2(nvmlDevice_t card, unsigned fan, unsigned percent) {
    ON_FAN;
    WITHIN(percent, MIN_FAN, 100);
    return card->fan[fan] = percent, changed(card);
}

nvmlReturn_t nvmlDeviceSetDefaultFanSpeed_v2(nvmlDevice_t card, unsigned fan) { ON_FAN; return card->fan[fan] = AUTOMATIC, changed(card); }
