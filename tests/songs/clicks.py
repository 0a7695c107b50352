"""Click tracks as a DAW would render them, with a voice that calls the sections over them."""

import numpy as np

RATE = 44_100


def beep(seconds, accent):
    return np.sin(2 * np.pi * (1500 if accent else 1000) * seconds) * np.exp(-seconds / 0.012)


def same_but_louder(seconds, accent):
    return beep(seconds, False) * (1 if accent else 0.5)


def wood_block(seconds, accent):
    modes = ((830, 0.012), (2140, 0.006), (3370, 0.004), (5200, 0.002))
    pitch = 1.25 if accent else 1
    return (
        sum(np.sin(2 * np.pi * pitch * it * seconds) * np.exp(-seconds / t) for it, t in modes) / 3
    )


def cowbell(seconds, accent):
    ring = np.sin(2 * np.pi * 540 * seconds) + np.sin(2 * np.pi * 800 * seconds)
    return ring * np.exp(-seconds / 0.04) * (0.5 if accent else 0.3)


def long_ring(seconds, accent):
    """With an accent of only 2 dB."""
    return np.sin(2 * np.pi * 800 * seconds) * np.exp(-seconds / 0.08) * (1 if accent else 0.8)


def noise_burst(seconds, accent):
    """No two are the same."""
    noise = np.random.default_rng(round(seconds[0] * 1e12) % 2**32).normal(0, 0.3, len(seconds))
    return noise * np.exp(-seconds / 0.008) * (1 if accent else 0.5)


def no_accent(seconds, _):
    return beep(seconds, False)


def beats(*parts, start=0.5):
    """Each part is (bars, beats in a bar, bpm, and perhaps the bpm that it reaches)."""
    found, time = [], start
    for bars, count, first, *last in parts:
        for number, bpm in enumerate(np.linspace(first, *last or [first], bars * count)):
            found.append((time, number % count == 0))
            time += 60 / bpm
    return found


def rendered(beats, sound=beep, rate=RATE):
    """Each click is at its exact time, and so mostly between two samples."""
    samples = np.zeros(round((beats[-1][0] + 0.5) * rate))
    for time, accent in beats:
        first = int(np.ceil(time * rate))
        own = np.arange(first, first + rate // 4)
        samples[own] += 0.4 * sound(own / rate - time, accent)
    return samples


def word(random, rate=RATE):
    """A hiss or a plosive, then a vowel: the pulses of a falling voice, through three formants."""
    seconds = np.arange(round(random.uniform(0.25, 0.45) * rate)) / rate
    phase = np.cumsum(random.uniform(95, 230) * (1 - 0.4 * seconds)) / rate
    pulses = np.diff(np.floor(phase), prepend=0)
    hertz = np.fft.rfftfreq(len(seconds), 1 / rate)
    formants = random.uniform((300, 900, 2300), (800, 1900, 3200))
    tract = sum(1 / n / (1 + 1j * (hertz - each) / 50) for n, each in enumerate(formants, 1))
    vowel = np.fft.irfft(np.fft.rfft(pulses) * tract, len(seconds))
    vowel *= np.abs(np.sin(np.pi * seconds / seconds[-1])) ** 0.7 / np.abs(vowel).max()
    length = random.choice((0.006, 0.05))
    return vowel + 0.15 * random.normal(size=len(seconds)) * np.exp(-seconds / length)


def spoken_over(samples, times, level=0.5, seed=0, rate=RATE):
    """A word begins on or just before each of the times."""
    random, mixed = np.random.default_rng(seed), samples.copy()
    for time in times:
        part = mixed[max(round((time - random.choice((0, 0.03, 0.1))) * rate), 0) :]
        said = word(random, rate)[: len(part)]
        part[: len(said)] += level * said
    return mixed
