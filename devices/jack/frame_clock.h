/* Where an audio server's frames lie on the system clock. It makes no calls, and keeps no lock. */
#include <stdint.h>

/* Starts zeroed. Times are nanoseconds. */
struct frame_clock {
    int64_t start;        /* of the current cycle, smoothed */
    double frame_ns;      /* the length of a frame in the current cycle */
    double fraction;      /* of a nanosecond, which `start` cannot hold */
    double drift, slew;   /* how much longer than nominal a frame is, and is made for now */
    uint32_t frame, period, rate;
    int32_t settled;
    struct stretch { int64_t since, least_error; int32_t cycles; } block, late;
};

/* Call once a cycle, with its first frame and the time at which it was seen to begin. */
void frame_clock_tick(struct frame_clock *, uint32_t frame, uint32_t period, uint32_t rate,
                      int64_t seen);

/* The time of a frame, and the frame nearest to a time. Both count from the cycle's start. */
int64_t frame_clock_time(const struct frame_clock *, int64_t offset);
int64_t frame_clock_offset(const struct frame_clock *, int64_t time);
