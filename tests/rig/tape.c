/* `tape CHANNELS` is the JACK client "tape", with so many audio inputs and the MIDI input "notes".

   It writes every frame to stdout as floats, until its input ends. After the audio come two more
   columns: the key of a note that begins on that frame, and 1 on the first frame after an xrun. */
#include <jack/jack.h>
#include <jack/midiport.h>
#include <jack/ringbuffer.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST = 32, LONGEST_PERIOD = 4096 };

static jack_port_t *inputs[MOST], *notes;
static jack_ringbuffer_t *ring;
static int channels;
static atomic_int xrun;

static int process(jack_nframes_t frames, void *unused) {
    static float rows[LONGEST_PERIOD * (MOST + 2)];
    int width = channels + 2;
    for (int column = 0; column < width; column++) {
        float *samples = column < channels ? jack_port_get_buffer(inputs[column], frames) : NULL;
        for (unsigned row = 0; row < frames; row++)
            rows[row * width + column] = samples ? samples[row] : 0;
    }
    void *buffer = jack_port_get_buffer(notes, frames);
    jack_midi_event_t event;
    for (unsigned index = 0; !jack_midi_event_get(&event, buffer, index); index++)
        if (event.size == 3 && event.buffer[0] >> 4 == 9 && event.buffer[2])
            rows[event.time * width + channels] = event.buffer[1];
    rows[channels + 1] = atomic_exchange(&xrun, 0);
    size_t size = frames * width * sizeof(float);
    if (jack_ringbuffer_write_space(ring) < size) xrun = 1;
    else jack_ringbuffer_write(ring, (char *)rows, size);
    return 0;
}

static int note_xrun(void *unused) { return xrun = 1, 0; }

int main(int argc, char **argv) {
    jack_client_t *client = jack_client_open("tape", JackNoStartServer, NULL);
    if (!client || argc != 2 || (channels = atoi(argv[1])) > MOST) return 1;
    static char text[1 << 16];
    for (int each = 0; each < channels; each++) {
        sprintf(text, "in_%d", each + 1);
        inputs[each] = jack_port_register(client, text, JACK_DEFAULT_AUDIO_TYPE, JackPortIsInput, 0);
    }
    notes = jack_port_register(client, "notes", JACK_DEFAULT_MIDI_TYPE, JackPortIsInput, 0);
    ring = jack_ringbuffer_create(1 << 25);
    jack_set_process_callback(client, process, NULL);
    jack_set_xrun_callback(client, note_xrun, NULL);
    if (jack_activate(client)) return 1;
    for (struct pollfd input = {0, POLLIN}; !poll(&input, 1, 20); fflush(stdout))
        for (size_t size; (size = jack_ringbuffer_read(ring, text, sizeof text));)
            fwrite(text, 1, size, stdout);
    jack_client_close(client);
}
