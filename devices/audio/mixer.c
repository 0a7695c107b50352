/* The second stage of the sound, which runs in the card's callback.

   1. A voice's channels are summed through its matrix of gains, and only the sums are resampled.
   2. A list of voices never changes. Python hands over another, and frees one only when
      `mixer_oldest` has passed it.
   3. If the new list differs in frames that are already mixed, the two are crossfaded. That is
      how a fader moves, and why a late list makes no click.
   4. Mixing runs `lookahead` frames before the card, so the limiter delays nothing.

   software_mixer.py does the same with numpy, where this cannot be built. */
#include "mixer.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

#define CHUNK 4096 /* as in voices.py */
#define BLOCK 512  /* the most frames that are mixed at once */
#define SPAN 4096  /* the most samples that they are made from, which is over the most taps */
#define UNITY (1 << 24)
#define CACHE_LINE 16   /* in floats */
#define FETCHED_AHEAD 4 /* frames */

/* The loops below are written for the compiler to turn into vector instructions. Where it can, it
   builds them twice, and the processors that have wider ones (AVX and FMA) get those. */
#if defined __x86_64__ && defined __GLIBC__ && !defined __clang__
#define FOR_EACH_PROCESSOR __attribute__((flatten, target_clones("fma", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif

struct channel {
    float mixed[BLOCK], previous[BLOCK], sum[SPAN];
    int is_summed;
    float delayed[BLOCK];
    /* The limiter of the group that this channel leads. Whole numbers, so it returns to unity. */
    int32_t held, hold_left, recent[BLOCK];
    int64_t recent_sum;
};

struct mixer {
    int32_t channel_count, ramp, lookahead, hold, release;
    float ceiling;
    const float *rising;
    const struct voice_list *_Atomic pending, *current, *previous;
    _Atomic int64_t taken, adopted, oldest;
    int64_t mixed, silent_for;
    int32_t crossfade_left;
    float kernel[SPAN], envelope[BLOCK], peaks[BLOCK];
    struct channel channels[];
};

static int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
static int64_t most(int64_t a, int64_t b) { return a > b ? a : b; }
static int64_t whole_part(double x) { return (int64_t)x - (x < (int64_t)x); }
static float within(float x, float limit) { return x > limit ? limit : x < -limit ? -limit : x; }

/* The caches go cold between two callbacks, and waiting for memory would be half of the work. */
static inline __attribute__((always_inline)) void prefetch(const float *first, int64_t count) {
    for (int64_t n = 0; n < count; n += CACHE_LINE) __builtin_prefetch(first + n);
}

static void add_scaled(float *restrict to, const float *from, float gain, int64_t count) {
    for (int64_t n = 0; n < count; n++) to[n] += from[n] * gain;
}

/* `count` is a multiple of eight. */
static float dot(const float *a, const float *b, int count) {
    float sums[8] = {0};
    for (int n = 0; n < count; n += 8)
        for (int lane = 0; lane < 8; lane++) sums[lane] += a[n + lane] * b[n + lane];
    for (int lane = 0; lane < 4; lane++) sums[lane] += sums[lane + 4];
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/* `count` is a multiple of eight. */
static void blend(float *restrict to, const float *a, const float *b, float part_of_b, int count) {
    for (int n = 0; n < (count & ~7); n++) to[n] = a[n] + (b[n] - a[n]) * part_of_b;
}

/* Input by input, so that each is fetched from memory once, however many mixes it is in. */
static void sum_inputs(struct mixer *mixer, const struct voice *voice, int64_t first, int64_t count) {
    int64_t start = first - voice->chunks_start;
    int64_t end = least(start + count, (int64_t)voice->chunk_count * CHUNK);
    for (int number = 0; number < mixer->channel_count; number++) {
        struct channel *channel = &mixer->channels[number];
        channel->is_summed = 0;
        for (int input = 0; input < voice->inputs && !channel->is_summed; input++)
            channel->is_summed = voice->gains[number * voice->inputs + input] != 0;
        if (channel->is_summed) memset(channel->sum, 0, count * sizeof(float));
    }
    for (int64_t at = most(start, 0), length; at < end; at += length) {
        length = least(CHUNK - at % CHUNK, end - at);
        for (int input = 0; input < voice->inputs; input++) {
            const float *samples = voice->chunks[at / CHUNK] + input * CHUNK + at % CHUNK;
            if (input + 1 < voice->inputs) prefetch(samples + CHUNK, length);
            for (int number = 0; number < mixer->channel_count; number++) {
                float gain = voice->gains[number * voice->inputs + input];
                if (gain) add_scaled(mixer->channels[number].sum + (at - start), samples, gain, length);
            }
        }
    }
}

static void make_envelope(struct mixer *mixer, const struct voice *voice, int64_t frame, int count) {
    for (int n = 0; n < count; n++)
        mixer->envelope[n] = voice->rises ? mixer->rising[frame + n - voice->first] : 1;
    for (const struct ramp *ramp = voice->ramps; ramp < voice->ramps + voice->ramp_count; ramp++) {
        double slope = 1 / (ramp->last - ramp->first);
        for (int n = 0; n < count; n++) {
            double part = (frame + n - ramp->first) * slope, level = ramp->to;
            if (part < 1) level = ramp->from + (ramp->to - ramp->from) * (part > 0 ? part : 0);
            mixer->envelope[n] *= level * level;
        }
    }
}

/* Which of the kernels suits a place between two samples. It is always less than `phases`. */
static double phase_of(const struct voice *voice, double place) {
    return (place - (int)place) * voice->phases;
}

/* Adds `count` frames from `frame` on, at `offset` in the block. */
static void add_voice(struct mixer *mixer, const struct voice *voice, int64_t frame, int count,
                      int offset) {
    struct channel *channels = mixer->channels, *end = channels + mixer->channel_count;
    double sample = voice->sample + (frame - voice->first) * voice->step;
    int64_t whole = whole_part(sample);
    int taps = voice->taps;
    make_envelope(mixer, voice, frame, count);
    if (!taps) {
        sum_inputs(mixer, voice, whole, count);
        for (struct channel *each = channels; each < end; each++)
            for (int n = 0; each->is_summed && n < count; n++)
                each->mixed[offset + n] += each->sum[n] * mixer->envelope[n];
        return;
    }
    double fraction = sample - whole;
    int64_t span = (int64_t)(fraction + (count - 1) * voice->step) + taps + 1;
    sum_inputs(mixer, voice, whole - taps / 2 + 1, span);
    for (int n = 0; n < count; n++) {
        double exact = fraction + n * voice->step, coming = exact + FETCHED_AHEAD * voice->step;
        prefetch(voice->kernels + (int)phase_of(voice, coming) * taps, 2 * taps);
        int place = exact, phase = phase_of(voice, exact);
        const float *below = voice->kernels + phase * taps;
        blend(mixer->kernel, below, below + taps, phase_of(voice, exact) - phase, taps);
        for (struct channel *each = channels; each < end; each++)
            if (each->is_summed)
                each->mixed[offset + n] +=
                    dot(mixer->kernel, each->sum + place, taps) * mixer->envelope[n];
    }
}

static void mix_list(struct mixer *mixer, const struct voice_list *list, int count) {
    int64_t first = mixer->mixed, last = least(first + count, list->until);
    for (int number = 0; number < mixer->channel_count; number++)
        memset(mixer->channels[number].mixed, 0, count * sizeof(float));
    for (const struct voice *voice = list->voices; voice < list->voices + list->count; voice++) {
        int64_t longest = most((int64_t)((SPAN - voice->taps - 2) / voice->step), 1);
        int64_t end = least(voice->last, last);
        for (int64_t frame = most(voice->first, first); frame < end; frame += longest)
            add_voice(mixer, voice, frame, least(end - frame, longest), frame - first);
    }
    /* The decoding has fallen behind. */
    for (int64_t frame = most(list->until - mixer->ramp, first); frame < last; frame++)
        for (int number = 0; number < mixer->channel_count; number++)
            mixer->channels[number].mixed[frame - first] *= mixer->rising[list->until - frame - 1];
}

static void adopt_pending(struct mixer *mixer) {
    const struct voice_list *list = mixer->pending;
    if (!mixer->crossfade_left && list != mixer->current) {
        mixer->previous = mixer->current, mixer->current = list;
        mixer->adopted = list->serial;
        if (mixer->mixed > list->same_until) mixer->crossfade_left = mixer->ramp;
    }
    mixer->oldest = (mixer->crossfade_left ? mixer->previous : mixer->current)->serial;
}

static void mix_block(struct mixer *mixer, int count) {
    struct channel *channels = mixer->channels, *end = channels + mixer->channel_count;
    if (mixer->crossfade_left) {
        mix_list(mixer, mixer->previous, count);
        for (struct channel *each = channels; each < end; each++)
            memcpy(each->previous, each->mixed, count * sizeof(float));
    }
    mix_list(mixer, mixer->current, count);
    if (mixer->crossfade_left) {
        const float *rising = mixer->rising + mixer->ramp - mixer->crossfade_left;
        for (struct channel *each = channels; each < end; each++)
            for (int n = 0; n < count; n++)
                each->mixed[n] = each->previous[n] + (each->mixed[n] - each->previous[n]) * rising[n];
        mixer->crossfade_left -= count;
    }
}

/* Turns `peaks` into the gains for the frames that leave the delay as those enter it.

   A reduction is held for longer than the delay, so the mean over the delay has reached it by
   the time that its peak comes out. */
static void limit(struct mixer *mixer, struct channel *leader, int count) {
    int length = mixer->lookahead, at = mixer->mixed % length;
    for (int n = 0; n < count; n++) {
        float peak = mixer->peaks[n];
        int32_t cut = peak > mixer->ceiling ? UNITY - (int32_t)(UNITY * mixer->ceiling / peak) : 0;
        if (cut && cut > leader->held - (int64_t)mixer->release * length) {
            leader->held = most(leader->held, cut), leader->hold_left = mixer->hold;
        } else if (leader->hold_left) {
            leader->hold_left--;
        } else {
            leader->held = most(leader->held - mixer->release, 0);
        }
        leader->recent_sum += leader->held - leader->recent[at];
        leader->recent[at] = leader->held;
        mixer->peaks[n] = 1 - leader->recent_sum / ((double)UNITY * length);
        if (++at == length) at = 0;
    }
}

static void delay(struct mixer *mixer, struct channel *channel, int count) {
    int length = mixer->lookahead, at = mixer->mixed % length;
    for (int n = 0; n < count; n++) {
        float entering = channel->mixed[n];
        channel->mixed[n] = channel->delayed[at], channel->delayed[at] = entering;
        if (++at == length) at = 0;
    }
}

static void finish_block(struct mixer *mixer, int count) {
    const int32_t *groups = mixer->current->limited_with;
    int channels = mixer->channel_count;
    for (int leader = 0; leader < channels; leader++) {
        if (!groups) delay(mixer, &mixer->channels[leader], count);
        if (!groups || groups[leader] != leader) continue;
        memset(mixer->peaks, 0, count * sizeof(float));
        for (int number = leader; number < channels; number++)
            for (int n = 0; groups[number] == leader && n < count; n++) {
                float size = __builtin_fabsf(mixer->channels[number].mixed[n]);
                if (size > mixer->peaks[n]) mixer->peaks[n] = size;
            }
        limit(mixer, &mixer->channels[leader], count);
        for (int number = leader; number < channels; number++) {
            if (groups[number] != leader) continue;
            delay(mixer, &mixer->channels[number], count);
            for (int n = 0; n < count; n++) mixer->channels[number].mixed[n] *= mixer->peaks[n];
        }
    }
}

static void put(const struct mixer *mixer, int number, float *out, int stride, int count) {
    float ceiling = mixer->current->limited_with ? mixer->ceiling : 1;
    const float *mixed = mixer->channels[number].mixed;
    for (int n = 0; n < count; n++)
        out[n * stride] = mixed[n] == mixed[n] ? within(mixed[n], ceiling) : 0;
}

static void put_silence(float *out, int stride, int count) {
    if (stride == 1) memset(out, 0, count * sizeof(float));
    else for (int n = 0; n < count; n++) out[n * stride] = 0;
}

FOR_EACH_PROCESSOR
void mixer_render_apart(struct mixer *mixer, float *const *outs, int stride, int64_t frames) {
    for (int64_t done = 0, count; done < frames; done += count) {
        adopt_pending(mixer);
        count = mixer->crossfade_left ? least(mixer->crossfade_left, BLOCK) : BLOCK;
        count = least(frames - done, count);
        if (mixer->current->count || mixer->crossfade_left) mixer->silent_for = 0;
        int is_at_rest = mixer->silent_for > mixer->hold + UNITY / mixer->release + 2 * BLOCK;
        if (!is_at_rest) {
            mix_block(mixer, count);
            finish_block(mixer, count);
        }
        for (int number = 0; number < mixer->channel_count; number++) {
            if (!outs[number]) continue;
            if (is_at_rest) put_silence(outs[number] + done * stride, stride, count);
            else put(mixer, number, outs[number] + done * stride, stride, count);
        }
        mixer->silent_for += count, mixer->mixed += count, mixer->taken += count;
    }
}

void mixer_render(struct mixer *mixer, float *out, int64_t frames) {
    float *outs[mixer->channel_count];
    for (int number = 0; number < mixer->channel_count; number++) outs[number] = out + number;
    mixer_render_apart(mixer, outs, mixer->channel_count, frames);
}

/* `rising` has `ramp` gains from 0 towards 1, and must outlive the mixer. Lengths are frames. */
struct mixer *mixer_new(int channels, const float *rising, int ramp, int lookahead, int hold,
                        int release, float ceiling) {
    static const struct voice_list silence = {.until = INT64_MAX};
    struct mixer *mixer = calloc(1, sizeof *mixer + channels * sizeof(struct channel));
    if (!mixer) return NULL;
    mixer->channel_count = channels, mixer->rising = rising, mixer->ramp = ramp;
    mixer->mixed = mixer->lookahead = least(lookahead, BLOCK);
    mixer->hold = hold, mixer->release = UNITY / release, mixer->ceiling = ceiling;
    mixer->pending = mixer->current = &silence;
    return mixer;
}

void mixer_free(struct mixer *mixer) { free(mixer); }
void mixer_play(struct mixer *mixer, const struct voice_list *list) { mixer->pending = list; }
int64_t mixer_taken(const struct mixer *mixer) { return mixer->taken; }
int64_t mixer_adopted(const struct mixer *mixer) { return mixer->adopted; }
int64_t mixer_oldest(const struct mixer *mixer) { return mixer->oldest; }
