/* A cycle is seen late by any amount, but never early. So this follows the earliest sightings,
   where an average would pass every hiccup on to the music.

   1. A small error is steered out by making frames slightly longer or shorter.
   2. An error that persists is an xrun, and is taken in one step.
   3. Another period or rate, or a long stall, starts afresh with the drift learnt so far. */
#include "frame_clock.h"

#define SECOND 1e9
#define STEP_NS 500000       /* more than this is not steered out */
#define STALL_NS 100000000
#define BLOCK_NS 100000000   /* between corrections */
#define LEAST_CYCLES 16      /* among so many, one is on time */
#define STEERING_NS 2e9      /* the loop's time constant */
#define MOST_DRIFT 0.005

static double clamp(double value, double most) {
    return value > most ? most : value < -most ? -most : value;
}

static void extend(struct stretch *stretch, int64_t now, int64_t error) {
    if (!stretch->cycles++) stretch->since = now, stretch->least_error = error;
    if (error < stretch->least_error) stretch->least_error = error;
}

static void step(struct frame_clock *clock, int64_t by) {
    clock->start += by;
    clock->slew = 0;
    clock->block.cycles = clock->late.cycles = 0;
}

/* A critically damped loop of the second order, run once a block. */
static void steer(struct frame_clock *clock, int64_t error) {
    extend(&clock->block, clock->start, error);
    double length = clock->start - clock->block.since;
    if (clock->block.cycles < LEAST_CYCLES || length < BLOCK_NS) return;
    double steering = 4 * length > STEERING_NS ? 4 * length : STEERING_NS;
    clock->slew = 2 * clamp(clock->block.least_error, STEP_NS) / steering;
    clock->drift = clamp(clock->drift + clock->slew * length / (2 * steering), MOST_DRIFT);
    clock->block.cycles = 0;
}

static void follow(struct frame_clock *clock, int64_t error) {
    if (clock->settled < LEAST_CYCLES) {
        clock->settled++;
        if (error < 0) step(clock, error);
    } else if (error < -STEP_NS) {
        step(clock, error);
        clock->settled = 0; /* this one sighting may be late as well */
    } else if (error <= STEP_NS) {
        clock->late.cycles = 0;
        steer(clock, error);
    } else {
        extend(&clock->late, clock->start, error);
        if (clock->late.cycles >= LEAST_CYCLES) step(clock, clock->late.least_error);
    }
}

void frame_clock_tick(struct frame_clock *clock, uint32_t frame, uint32_t period, uint32_t rate,
                      int64_t seen) {
    double elapsed = (uint32_t)(frame - clock->frame) * clock->frame_ns + clock->fraction;
    clock->start += (int64_t)elapsed;
    clock->fraction = elapsed - (int64_t)elapsed;
    int64_t error = seen - clock->start;
    if (period != clock->period || rate != clock->rate || error > STALL_NS || error < -STALL_NS) {
        step(clock, error);
        clock->settled = 0;
    } else {
        follow(clock, error);
    }
    clock->frame = frame, clock->period = period, clock->rate = rate;
    clock->frame_ns = SECOND / rate * (1 + clock->drift + clock->slew);
}

int64_t frame_clock_time(const struct frame_clock *clock, int64_t offset) {
    return clock->start + (int64_t)(offset * clock->frame_ns);
}

int64_t frame_clock_offset(const struct frame_clock *clock, int64_t time) {
    double frames = (time - clock->start) / clock->frame_ns;
    return (int64_t)(frames < 0 ? frames - 0.5 : frames + 0.5);
}
