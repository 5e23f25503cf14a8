/* An FMI 2.0 co-simulation unit around C that bdfreq exported. It is the same for every export.
 * fmi-model.h gives the sample time, the sizes, and the two functions that start and step it.
 *
 * The functions are declared in plain C types, so none of the standard's headers is needed.
 * A value reference counts through the inputs, and then through the outputs.
 */
#include "fmi-model.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define VISIBLE __declspec(dllexport)
#elif defined __GNUC__
#define VISIBLE __attribute__((visibility("default")))
#else
#define VISIBLE
#endif

/* An importer that links several units into one program gives each a prefix. */
#ifdef FMI2_FUNCTION_PREFIX
#define JOINED(a, b) a##b
#define PREFIXED(a, b) JOINED(a, b)
#define FMI(name) PREFIXED(FMI2_FUNCTION_PREFIX, name)
#else
#define FMI(name) name
#endif

typedef enum { Fine, Warned, Discarded, Failed } Status;
typedef void Logger(void *host, const char *instance, Status, const char *category,
    const char *format, ...);
typedef struct {
    Logger *log;
    void (*unused[3])(void);
    void *host;
} Callbacks;

enum { CoSimulation = 1, HighestOrder = 5 };
static const double Rounding = 1e-6; /* of a sample time */
static const double Jitter = 1e-3;   /* of a sample time */

/* All that a run changes. */
typedef struct {
    Model model;
    double inputs[HighestOrder + 1][Inputs + 1]; /* and their derivatives; C has no empty array */
    double outputs[Outputs];
    double time;     /* s, at the end of the latest communication step */
    double phase;    /* sample times since the latest sample; small, so that it cannot drift */
    double firstAge; /* s, for which the input had been held at the first sample */
    int hasSampled, hasDerivatives, hasWarned;
} Run;

typedef struct {
    Run run;
    Callbacks callbacks;
    char name[];
} Unit;

static Status say(const Unit *unit, Status status, const char *message)
{
    const char *category = status == Warned ? "logStatusWarning" : "logStatusError";
    if (unit->callbacks.log) {
        unit->callbacks.log(unit->callbacks.host, unit->name, status, category, message);
    }
    return status;
}

/* ---- Life ---- */

VISIBLE const char *FMI(fmi2GetTypesPlatform)(void) { return "default"; }
VISIBLE const char *FMI(fmi2GetVersion)(void) { return "2.0"; }

VISIBLE Status FMI(fmi2Reset)(Unit *unit)
{
    Run *run = &unit->run;
    memset(run, 0, sizeof *run);
    memcpy(run->outputs, FirstOutputs, sizeof run->outputs);
    run->phase = 1 - FirstSample / SampleTime;
    startModel(&run->model);
    return Fine;
}

VISIBLE Unit *FMI(fmi2Instantiate)(const char *name, int type, const char *guid,
    const char *resources, const Callbacks *callbacks, int isVisible, int logs)
{
    (void)resources, (void)isVisible, (void)logs;
    Unit *unit = name && callbacks ? malloc(sizeof *unit + strlen(name) + 1) : NULL;
    if (!unit) return NULL;
    unit->callbacks = *callbacks;
    memcpy(unit->name, name, strlen(name) + 1);
    if (type != CoSimulation) {
        say(unit, Failed, "this unit is not for model exchange; import it for co-simulation");
    } else if (!guid || strcmp(guid, Guid)) {
        say(unit, Failed, "the binary belongs to another export; import the unit anew");
    } else {
        FMI(fmi2Reset)(unit);
        return unit;
    }
    free(unit);
    return NULL;
}

VISIBLE Status FMI(fmi2SetupExperiment)(Unit *unit, int hasTolerance, double tolerance,
    double start, int hasStop, double stop)
{
    (void)hasTolerance, (void)tolerance, (void)hasStop, (void)stop;
    unit->run.time = start;
    return Fine;
}

VISIBLE void FMI(fmi2FreeInstance)(Unit *unit) { free(unit); }

/* ---- Variables ---- */

VISIBLE Status FMI(fmi2GetReal)(Unit *unit, const unsigned which[], size_t count, double values[])
{
    for (size_t n = 0; n < count; n++) {
        if (which[n] >= Inputs + Outputs) return say(unit, Failed, "there is no such variable");
        const int i = (int)which[n];
        values[n] = i < Inputs ? unit->run.inputs[0][i] : unit->run.outputs[i - Inputs];
    }
    return Fine;
}

static Status setInput(Unit *unit, unsigned which, int order, double value)
{
    if ((long long)which >= Inputs) return say(unit, Failed, "only an input can be set");
    if (!isfinite(value)) return say(unit, Failed, "an input is NaN or infinite; keep it finite");
    unit->run.inputs[order][which] = value;
    return Fine;
}

VISIBLE Status FMI(fmi2SetReal)(Unit *unit, const unsigned which[], size_t count,
    const double values[])
{
    for (size_t n = 0; n < count; n++) {
        if (setInput(unit, which[n], 0, values[n])) return Failed;
    }
    return Fine;
}

VISIBLE Status FMI(fmi2SetRealInputDerivatives)(Unit *unit, const unsigned which[], size_t count,
    const int orders[], const double values[])
{
    for (size_t n = 0; n < count; n++) {
        if (orders[n] < 1 || orders[n] > HighestOrder) {
            return say(unit, Failed, "an input's derivative must be of order 1 to 5");
        }
        if (setInput(unit, which[n], orders[n], values[n])) return Failed;
        unit->run.hasDerivatives = 1;
    }
    return Fine;
}

/* ---- Steps ---- */

/* Takes the sample that lies `age` seconds into the communication step. */
static Status takeSample(Unit *unit, double age)
{
    Run *run = &unit->run;
    Real inputs[Inputs + 1] = {0};
    for (int i = 0; i < Inputs; i++) {
        double value = 0;
        for (int order = run->hasDerivatives ? HighestOrder : 0; order >= 0; order--) {
            value = run->inputs[order][i] + value * age / (order + 1);
        }
        inputs[i] = (Real)value;
    }
    stepModel(&run->model, inputs, run->outputs);
    for (int i = 0; i < Outputs; i++) {
        if (!isfinite(run->outputs[i])) {
            return say(unit, Failed, "an output became NaN or infinite; look at the input's size");
        }
    }

    /* An input that is always equally old is only late. Any other is distorted. */
    if (!run->hasSampled) run->firstAge = age;
    run->hasSampled = 1;
    const int isUneven = fabs(age - run->firstAge) > Jitter * SampleTime;
    if (Inputs > 0 && isUneven && !run->hasDerivatives && !run->hasWarned) {
        run->hasWarned = 1;
        return say(unit, Warned, "the inputs are held through each communication step, so the "
            "samples are distorted; make that step the sample time, or give input derivatives");
    }
    return Fine;
}

/* Takes each sample after `time`, up to and with the one at `time + step`. */
VISIBLE Status FMI(fmi2DoStep)(Unit *unit, double time, double step, int neverGoesBack)
{
    Run *run = &unit->run;
    Status status = Fine;
    (void)neverGoesBack;
    if (!(step >= 0 && step / SampleTime < 1e15)) {
        return say(unit, Failed, "the communication step is negative or endless");
    }
    if (!(fabs(time - run->time) <= Jitter * SampleTime + 1e-15 * fabs(time))) {
        return say(unit, Failed, "this step does not start where the last one ended; to go back, "
            "restore a saved state or reset the unit");
    }
    for (run->phase += step / SampleTime; run->phase >= 1 - Rounding; run->phase -= 1) {
        const Status latest = takeSample(unit, step - (run->phase - 1) * SampleTime);
        if (latest == Failed) return Failed;
        if (latest == Warned) status = Warned;
    }
    if (fabs(run->phase) < Rounding) run->phase = 0;
    run->time = time + step;
    return status;
}

/* ---- Saved states, for an importer that repeats steps ---- */

VISIBLE Status FMI(fmi2GetFMUstate)(Unit *unit, void **saved)
{
    if (!*saved) *saved = malloc(sizeof unit->run);
    if (!*saved) return say(unit, Failed, "out of memory");
    memcpy(*saved, &unit->run, sizeof unit->run);
    return Fine;
}

VISIBLE Status FMI(fmi2SetFMUstate)(Unit *unit, void *saved)
{
    if (!saved) return say(unit, Failed, "no state was saved");
    memcpy(&unit->run, saved, sizeof unit->run);
    return Fine;
}

VISIBLE Status FMI(fmi2FreeFMUstate)(Unit *unit, void **saved)
{
    (void)unit;
    if (saved) {
        free(*saved);
        *saved = NULL;
    }
    return Fine;
}

/* ---- What the standard wants of every unit, and this one has no use for ---- */

#ifdef __GNUC__
#pragma GCC diagnostic ignored "-Wunused-parameter"
#endif

#define NOTHING(name, ...) VISIBLE Status FMI(name)(__VA_ARGS__) { return Fine; }
NOTHING(fmi2SetDebugLogging, Unit *unit, int logs, size_t count, const char *const categories[])
NOTHING(fmi2EnterInitializationMode, Unit *unit)
NOTHING(fmi2ExitInitializationMode, Unit *unit)
NOTHING(fmi2Terminate, Unit *unit)

#define NO_VARIABLES(name, type) \
    VISIBLE Status FMI(name)(Unit *unit, const unsigned which[], size_t count, type values[]) \
    { return count ? say(unit, Failed, "all variables of this unit are real") : Fine; }
NO_VARIABLES(fmi2GetInteger, int)
NO_VARIABLES(fmi2GetBoolean, int)
NO_VARIABLES(fmi2GetString, const char *)
NO_VARIABLES(fmi2SetInteger, const int)
NO_VARIABLES(fmi2SetBoolean, const int)
NO_VARIABLES(fmi2SetString, const char *const)

#define NO_STATUS(name, type) \
    VISIBLE Status FMI(name)(Unit *unit, int kind, type *value) { return Discarded; }
NO_STATUS(fmi2GetStatus, Status)
NO_STATUS(fmi2GetRealStatus, double)
NO_STATUS(fmi2GetIntegerStatus, int)
NO_STATUS(fmi2GetBooleanStatus, int)
NO_STATUS(fmi2GetStringStatus, const char *)

#define LACKING(name, ...) \
    VISIBLE Status FMI(name)(__VA_ARGS__) { return say(unit, Failed, "this unit lacks " #name); }
LACKING(fmi2CancelStep, Unit *unit)
LACKING(fmi2SerializedFMUstateSize, Unit *unit, void *saved, size_t *size)
LACKING(fmi2SerializeFMUstate, Unit *unit, void *saved, char bytes[], size_t size)
LACKING(fmi2DeSerializeFMUstate, Unit *unit, const char bytes[], size_t size, void **saved)
LACKING(fmi2GetRealOutputDerivatives, Unit *unit, const unsigned which[], size_t count,
    const int orders[], double values[])
LACKING(fmi2GetDirectionalDerivative, Unit *unit, const unsigned unknown[], size_t unknowns,
    const unsigned known[], size_t knowns, const double seeds[], double values[])
