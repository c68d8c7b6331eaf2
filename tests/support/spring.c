/* The FMI 2.0 functions of a mass on a spring. See fmus.py. */
#include <stdlib.h>
#include "fmi2Functions.h"

typedef struct { double real[4]; int masses; } Model;
enum { X, V, A, C };
#define M ((Model *)c)
#define OK(name, ...) fmi2Status name(fmi2Component c, ##__VA_ARGS__) { return fmi2OK; }
#define EACH for (size_t i = 0; i < n; i++)

static double acceleration(fmi2Component c) { return -M->real[C] * M->real[X] / M->masses; }

const char *fmi2GetTypesPlatform(void) { return fmi2TypesPlatform; }
const char *fmi2GetVersion(void) { return fmi2Version; }

fmi2Component fmi2Instantiate(fmi2String name, fmi2Type type, fmi2String guid, fmi2String place,
                              const fmi2CallbackFunctions *calls, fmi2Boolean shown, fmi2Boolean log) {
    Model *model = malloc(sizeof *model);
    *model = (Model){{1, 0, 0, 1}, 1};
    return model;
}
void fmi2FreeInstance(fmi2Component c) { free(c); }

OK(fmi2SetupExperiment, fmi2Boolean a, fmi2Real b, fmi2Real start, fmi2Boolean d, fmi2Real stop)
OK(fmi2EnterInitializationMode)
OK(fmi2Terminate)
OK(fmi2EnterEventMode)
OK(fmi2EnterContinuousTimeMode)
OK(fmi2SetTime, fmi2Real time)
OK(fmi2GetEventIndicators, fmi2Real z[], size_t n)

fmi2Status fmi2ExitInitializationMode(fmi2Component c) { return M->real[C] < 0 ? fmi2Error : fmi2OK; }

fmi2Status fmi2GetReal(fmi2Component c, const fmi2ValueReference r[], size_t n, fmi2Real x[]) {
    M->real[A] = acceleration(c);
    EACH x[i] = M->real[r[i]];
    return fmi2OK;
}
fmi2Status fmi2SetReal(fmi2Component c, const fmi2ValueReference r[], size_t n, const fmi2Real x[]) {
    EACH M->real[r[i]] = x[i];
    return fmi2OK;
}
fmi2Status fmi2SetInteger(fmi2Component c, const fmi2ValueReference r[], size_t n, const fmi2Integer x[]) {
    M->masses = x[0];
    return fmi2OK;
}

fmi2Status fmi2DoStep(fmi2Component c, fmi2Real time, fmi2Real step, fmi2Boolean last) {
    for (int i = 0; i < 100; i++) {
        M->real[V] += acceleration(c) * step / 200;
        M->real[X] += M->real[V] * step / 100;
        M->real[V] += acceleration(c) * step / 200;
    }
    return M->real[C] ? fmi2OK : fmi2Discard;
}
fmi2Status fmi2GetBooleanStatus(fmi2Component c, const fmi2StatusKind kind, fmi2Boolean *ended) {
    *ended = fmi2False;
    return fmi2OK;
}

fmi2Status fmi2NewDiscreteStates(fmi2Component c, fmi2EventInfo *info) {
    *info = (fmi2EventInfo){0};
    return fmi2OK;
}
fmi2Status fmi2CompletedIntegratorStep(fmi2Component c, fmi2Boolean last, fmi2Boolean *event, fmi2Boolean *end) {
    *event = *end = fmi2False;
    return fmi2OK;
}
fmi2Status fmi2GetContinuousStates(fmi2Component c, fmi2Real x[], size_t n) {
    EACH x[i] = M->real[i];
    return fmi2OK;
}
fmi2Status fmi2SetContinuousStates(fmi2Component c, const fmi2Real x[], size_t n) {
    EACH M->real[i] = x[i];
    return fmi2OK;
}
fmi2Status fmi2GetNominalsOfContinuousStates(fmi2Component c, fmi2Real x[], size_t n) {
    EACH x[i] = 1;
    return fmi2OK;
}
fmi2Status fmi2GetDerivatives(fmi2Component c, fmi2Real x[], size_t n) {
    x[X] = M->real[V];
    x[V] = acceleration(c);
    return fmi2OK;
}

/* An FMU must export these too. */
#define UNSUPPORTED(name) fmi2Status no_##name(void) __asm__("fmi2" #name); \
    fmi2Status no_##name(void) { return fmi2Error; }
UNSUPPORTED(SetDebugLogging) UNSUPPORTED(Reset) UNSUPPORTED(GetInteger) UNSUPPORTED(GetBoolean)
UNSUPPORTED(GetString) UNSUPPORTED(SetBoolean) UNSUPPORTED(SetString) UNSUPPORTED(GetFMUstate)
UNSUPPORTED(SetFMUstate) UNSUPPORTED(FreeFMUstate) UNSUPPORTED(SerializedFMUstateSize)
UNSUPPORTED(SerializeFMUstate) UNSUPPORTED(DeSerializeFMUstate) UNSUPPORTED(GetDirectionalDerivative)
UNSUPPORTED(SetRealInputDerivatives) UNSUPPORTED(GetRealOutputDerivatives) UNSUPPORTED(CancelStep)
UNSUPPORTED(GetStatus) UNSUPPORTED(GetRealStatus) UNSUPPORTED(GetIntegerStatus) UNSUPPORTED(GetStringStatus)
