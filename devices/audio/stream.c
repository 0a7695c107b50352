/* A sound card's callback, for JACK and for PortAudio. It plays a mixer or records one channel,
   and notes when each cycle began. libjack's functions are handed in, as in midi_port.c. */
#include <stdatomic.h>
#include <time.h>

#include "mixer.h"

#define SECOND INT64_C(1000000000)
#define SIGHTINGS 1024 /* as in native_stream.py */

/* In the order of _CALLS in native_stream.py. */
struct jack_calls {
    uint32_t (*frames_since_cycle_start)(void *client);
    void *(*port_get_buffer)(void *port, uint32_t frames);
};

/* As _State in native_stream.py. */
struct stream {
    _Atomic int64_t frames, sighted;
    int64_t sightings[SIGHTINGS][2]; /* a cycle's first frame, and the time */
    int64_t returned_at;
    int64_t compared_for, compared_from; /* frames; see `sight` */
    int64_t is_comparing;
    struct mixer *mixer; /* NULL for an input, which has these: */
    float *recording;
    int32_t recording_size, recorded_channel;
    int32_t channels, rate, period;
    struct jack_calls jack;
    void *client, **ports;
};

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * SECOND + time.tv_nsec;
}

/* Of the cycles in each `compared_for` frames, only the one that began least late is noted. */
static void sight(struct stream *stream, int64_t time) {
    int64_t *best = stream->sightings[stream->sighted % SIGHTINGS], frame = stream->frames;
    if (!stream->is_comparing) stream->compared_from = frame;
    if (!stream->is_comparing || time - best[1] < (frame - best[0]) * SECOND / stream->rate)
        best[0] = frame, best[1] = time;
    stream->is_comparing = frame - stream->compared_from < stream->compared_for;
    if (!stream->is_comparing) stream->sighted++;
}

static void record(struct stream *stream, const float *samples, int stride, int64_t frames) {
    int64_t first = stream->frames;
    for (int64_t n = 0; samples && n < frames; n++)
        stream->recording[(first + n) % stream->recording_size] = samples[n * stride];
}

int stream_process_jack(uint32_t frames, struct stream *stream) {
    const struct jack_calls *jack = &stream->jack;
    /* Clients ahead of this one take a varying time. PipeWire's figure can be below zero. */
    int32_t since = (int32_t)jack->frames_since_cycle_start(stream->client);
    sight(stream, now() - since * SECOND / stream->rate);
    if (stream->mixer) {
        float *buffers[stream->channels];
        for (int channel = 0; channel < stream->channels; channel++)
            buffers[channel] = jack->port_get_buffer(stream->ports[channel], frames);
        mixer_render_apart(stream->mixer, buffers, 1, frames);
    } else {
        void *port = stream->ports[stream->recorded_channel];
        record(stream, jack->port_get_buffer(port, frames), 1, frames);
    }
    stream->period = frames;
    stream->frames += frames;
    return 0;
}

int stream_process_portaudio(const float *in, float *out, unsigned long frames, const void *times,
                             unsigned long flags, struct stream *stream) {
    (void)times, (void)flags;
    /* PortAudio serves a long period by several calls in a row. Only the first begins a cycle. */
    int64_t time = now();
    if (time - stream->returned_at > (int64_t)frames * SECOND / stream->rate / 4) sight(stream, time);
    if (stream->mixer) mixer_render(stream->mixer, out, frames);
    else record(stream, in + stream->recorded_channel, stream->channels, frames);
    stream->period = frames;
    stream->frames += frames;
    stream->returned_at = now();
    return 0;
}

int64_t stream_frames(const struct stream *stream) { return stream->frames; }
int64_t stream_sighted(const struct stream *stream) { return stream->sighted; }
