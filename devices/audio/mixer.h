/* Turns a list of voices into the card's samples. voices.py says what the fields mean. */
#include <stdint.h>

#define RAMPS 4

struct ramp { double first, last, from, to; };

struct voice {
    int64_t first, last;
    double sample, step;
    int64_t chunks_start; /* the number of the first sample of the first chunk */
    const float *const *chunks;
    const float *gains, *kernels;
    int32_t chunk_count, inputs, taps, phases, rises, ramp_count;
    struct ramp ramps[RAMPS];
};

struct voice_list {
    int64_t serial, same_until, until;
    const struct voice *voices;
    const int32_t *limited_with; /* for each channel, the first of its group; NULL: no limiter */
    int32_t count;
};

struct mixer;

/* Fills `frames` interleaved frames. It takes no lock, and allocates nothing. */
void mixer_render(struct mixer *, float *out, int64_t frames);

/* Likewise, with a place for each channel, or NULL. Its samples are `stride` floats apart. */
void mixer_render_apart(struct mixer *, float *const *outs, int stride, int64_t frames);
