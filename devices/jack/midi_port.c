/* A JACK MIDI port's process callback, joined to Python by a ring of timed messages.

   The ring has one writer and one reader, and neither waits for the other. libjack's functions
   are handed in, so this needs none of JACK's headers and serves any libjack. */
#include <stdatomic.h>
#include <string.h>
#include <sys/eventfd.h>
#include <time.h>

#include "frame_clock.h"

#define RING_BYTES (1u << 18)
#define MOST_BYTES_A_CYCLE 16384 /* half a port's buffer: a reader may have other senders */
#define EVENT_OVERHEAD 24

struct jack_event { uint32_t offset; size_t size; unsigned char *data; };

/* In the order of _CALLS in midi_port.py. */
struct jack_calls {
    uint32_t (*last_frame_time)(void *client);
    uint32_t (*frames_since_cycle_start)(void *client);
    uint32_t (*get_sample_rate)(void *client);
    void *(*port_get_buffer)(void *port, uint32_t frames);
    void (*midi_clear_buffer)(void *buffer);
    unsigned char *(*midi_event_reserve)(void *buffer, uint32_t offset, size_t size);
    uint32_t (*midi_get_event_count)(void *buffer);
    int (*midi_event_get)(struct jack_event *, void *buffer, uint32_t index);
};

struct header { int64_t time; uint32_t size; };

struct port {
    struct jack_calls jack;
    void *client, *port;
    int arrivals; /* an input's eventfd */
    struct frame_clock clock;
    _Atomic int64_t horizon;
    _Atomic uint32_t cycles, lost, written, read;
    unsigned char ring[RING_BYTES];
};

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * INT64_C(1000000000) + time.tv_nsec;
}

static void copy_in(struct port *port, uint32_t at, const void *from, uint32_t size) {
    uint32_t room = RING_BYTES - at % RING_BYTES, first = size < room ? size : room;
    memcpy(port->ring + at % RING_BYTES, from, first);
    memcpy(port->ring, (const char *)from + first, size - first);
}

static void copy_out(const struct port *port, uint32_t at, void *to, uint32_t size) {
    uint32_t room = RING_BYTES - at % RING_BYTES, first = size < room ? size : room;
    memcpy(to, port->ring + at % RING_BYTES, first);
    memcpy((char *)to + first, port->ring, size - first);
}

static int peek(const struct port *port, struct header *header) {
    if (port->read == port->written) return 0;
    copy_out(port, port->read, header, sizeof *header);
    return 1;
}

/* With nowhere to put it, the message is lost. */
static void pop(struct port *port, const struct header *header, void *to) {
    if (to) copy_out(port, port->read + sizeof *header, to, header->size);
    else port->lost++;
    port->read += sizeof *header + header->size;
}

size_t port_size(void) { return sizeof(struct port); }

/* `port` starts zeroed. */
void port_init(struct port *port, const struct jack_calls *jack, void *client, void *jack_port,
               int arrivals) {
    port->jack = *jack, port->client = client, port->port = jack_port, port->arrivals = arrivals;
}

/* Returns whether there was room. */
int port_put(struct port *port, const void *data, uint32_t size, int64_t time) {
    struct header header = {time, size};
    uint32_t at = port->written;
    if (sizeof header + (uint64_t)size > RING_BYTES - (at - port->read)) return 0;
    copy_in(port, at, &header, sizeof header);
    copy_in(port, at + sizeof header, data, size);
    port->written = at + sizeof header + size;
    return 1;
}

/* Returns the size of the next message that fits, or zero. */
uint32_t port_take(struct port *port, void *data, uint32_t room, int64_t *time) {
    for (struct header header; peek(port, &header);) {
        pop(port, &header, header.size <= room ? data : NULL);
        *time = header.time;
        if (header.size <= room) return header.size;
    }
    return 0;
}

int port_is_empty(const struct port *port) { return port->read == port->written; }
uint32_t port_cycles(const struct port *port) { return port->cycles; }
uint32_t port_lost(const struct port *port) { return port->lost; }

/* The system clock, except that it stands still when the server does. */
int64_t port_now(const struct port *port) {
    int64_t time = now(), horizon = port->horizon;
    return time < horizon ? time : horizon;
}

static void *begin_cycle(struct port *port, uint32_t frames) {
    const struct jack_calls *jack = &port->jack;
    uint32_t rate = jack->get_sample_rate(port->client);
    /* Clients ahead of this one take a varying time. PipeWire's figure can be below zero. */
    int32_t since = (int32_t)jack->frames_since_cycle_start(port->client);
    int64_t time = now();
    if (!rate) return NULL;
    int64_t seen = time - since * INT64_C(1000000000) / rate;
    frame_clock_tick(&port->clock, jack->last_frame_time(port->client), frames, rate, seen);
    port->horizon = time + (int64_t)(2 * frames * port->clock.frame_ns);
    port->cycles++;
    return jack->port_get_buffer(port->port, frames);
}

int port_process_output(uint32_t frames, struct port *port) {
    void *buffer = begin_cycle(port, frames);
    if (!buffer) return 0;
    port->jack.midi_clear_buffer(buffer);
    int64_t earliest = 0; /* JACK takes events only in order, and a late one goes first thing */
    uint32_t used = 0;
    for (struct header header; peek(port, &header);) {
        int64_t offset = frame_clock_offset(&port->clock, header.time);
        if (offset >= frames || (used && used + header.size > MOST_BYTES_A_CYCLE)) break;
        if (offset > earliest) earliest = offset;
        unsigned char *room = port->jack.midi_event_reserve(buffer, earliest, header.size);
        if (!room && used) break; /* the next cycle has an empty buffer */
        pop(port, &header, room);
        used += header.size + EVENT_OVERHEAD;
    }
    return 0;
}

int port_process_input(uint32_t frames, struct port *port) {
    void *buffer = begin_cycle(port, frames);
    uint32_t count = buffer ? port->jack.midi_get_event_count(buffer) : 0;
    for (uint32_t index = 0; index < count; index++) {
        struct jack_event event;
        if (port->jack.midi_event_get(&event, buffer, index) || !event.size) continue;
        if (!port_put(port, event.data, event.size, frame_clock_time(&port->clock, event.offset)))
            port->lost++;
    }
    if (count) eventfd_write(port->arrivals, 1);
    return 0;
}
