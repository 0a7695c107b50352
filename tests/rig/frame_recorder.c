/* Stands in for a synth: `frame_recorder NAME` is a JACK input that knows each message's frame.

   Prints `ready`, then `FRAME HEX` for each message and `xrun` for each xrun, until its input
   ends. Frames count from its first cycle. */
#include <jack/jack.h>
#include <jack/midiport.h>
#include <jack/ringbuffer.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>

struct header { uint64_t frame; size_t size; };

static jack_client_t *client;
static jack_port_t *port;
static jack_ringbuffer_t *ring;
static atomic_int xruns, started;

static int process(jack_nframes_t frames, void *unused) {
    static uint64_t cycle;
    static jack_nframes_t last;
    jack_nframes_t now = jack_last_frame_time(client);
    if (started) cycle += (jack_nframes_t)(now - last);
    last = now, started = 1;
    void *buffer = jack_port_get_buffer(port, frames);
    jack_midi_event_t event;
    for (uint32_t index = 0; index < jack_midi_get_event_count(buffer); index++) {
        jack_midi_event_get(&event, buffer, index);
        struct header header = {cycle + event.time, event.size};
        if (jack_ringbuffer_write_space(ring) < sizeof header + event.size) break;
        jack_ringbuffer_write(ring, (char *)&header, sizeof header);
        jack_ringbuffer_write(ring, (char *)event.buffer, event.size);
    }
    return 0;
}

static int count_xrun(void *unused) { return xruns++, 0; }

static void print_news(void) {
    struct header header;
    while (jack_ringbuffer_peek(ring, (char *)&header, sizeof header) == sizeof header &&
           jack_ringbuffer_read_space(ring) >= sizeof header + header.size) {
        jack_ringbuffer_read_advance(ring, sizeof header);
        printf("%llu ", (unsigned long long)header.frame);
        for (unsigned char byte; header.size--; printf("%02x", byte))
            jack_ringbuffer_read(ring, (char *)&byte, 1);
        puts("");
    }
    for (; xruns; xruns--) puts("xrun");
    fflush(stdout);
}

int main(int argc, char **argv) {
    if (argc != 2 || !(client = jack_client_open("synth", JackNoStartServer, NULL))) return 1;
    ring = jack_ringbuffer_create(1 << 22);
    port = jack_port_register(client, argv[1], JACK_DEFAULT_MIDI_TYPE, JackPortIsInput, 0);
    jack_set_process_callback(client, process, NULL);
    jack_set_xrun_callback(client, count_xrun, NULL);
    if (jack_activate(client)) return 1;
    struct pollfd input = {0, POLLIN};
    while (!started && !poll(&input, 1, 5)) {}
    puts("ready");
    do print_news(); while (!poll(&input, 1, 50));
    jack_client_close(client);
    print_news();
}
