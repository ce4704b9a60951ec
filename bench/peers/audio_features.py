"""Audio features from files, with one single-threaded process a core. Imports and warm-up are not timed."""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import time
from contextlib import suppress
from functools import cache
from multiprocessing import Barrier, Pool
from pathlib import Path

import numpy as np
from harness import given, peak_bytes, report

settings = given()


def summarise(**series):
    """The mean and variance of each row."""
    return {
        f"{name}{at + 1 if len(rows) > 1 else ''}_{statistic.__name__}": statistic(row)
        for name, rows in series.items()
        for at, row in enumerate(rows)
        for statistic in (np.mean, np.var)
    }


def describe_spectrum(y):
    """The features that can share one spectrogram."""
    import librosa
    from librosa import feature

    magnitudes = np.abs(librosa.stft(y))
    power = magnitudes**2
    mel = librosa.power_to_db(feature.melspectrogram(S=power))
    centroid = feature.spectral_centroid(S=magnitudes)
    row = summarise(
        mfcc=feature.mfcc(S=mel),
        spectral_centroid=centroid,
        spectral_bandwidth=feature.spectral_bandwidth(S=magnitudes, centroid=centroid),
        rolloff=feature.spectral_rolloff(S=magnitudes),
        zero_crossing_rate=feature.zero_crossing_rate(y),
        rms=feature.rms(y=y),
    )
    onsets = librosa.onset.onset_strength(S=mel, aggregate=np.median)
    return row | {"tempo": feature.tempo(onset_envelope=onsets)[0]}, magnitudes, feature.chroma_stft(S=power)


def usual(path):
    """Each function is given the samples, as in librosa's examples."""
    import librosa
    from librosa import feature

    y = librosa.load(path)[0]
    return {"tempo": feature.tempo(y=y)[0]} | summarise(
        mfcc=feature.mfcc(y=y),
        chroma=feature.chroma_stft(y=y),
        spectral_centroid=feature.spectral_centroid(y=y),
        spectral_bandwidth=feature.spectral_bandwidth(y=y),
        rolloff=feature.spectral_rolloff(y=y),
        zero_crossing_rate=feature.zero_crossing_rate(y),
        rms=feature.rms(y=y),
        contrast=feature.spectral_contrast(y=y),
    )


def shared(path):
    """The usual columns, with the spectrogram computed once."""
    import librosa

    row, magnitudes, chroma = describe_spectrum(librosa.load(path)[0])
    return row | summarise(chroma=chroma, contrast=librosa.feature.spectral_contrast(S=magnitudes))


def gtzan(path):
    import librosa

    y = librosa.load(path)[0]
    row, _, chroma = describe_spectrum(y)
    harmonic, percussive = librosa.effects.hpss(y)
    return row | summarise(chroma_stft=[chroma.ravel()], harmony=[harmonic], perceptr=[percussive])


def essentia(path):
    import essentia.standard

    essentia.log.infoActive = essentia.log.warningActive = False
    pool = essentia.standard.MusicExtractor()(path)[0]
    return dict.fromkeys(pool.descriptorNames())


@cache
def open_session():
    import onnxruntime
    from musicnn_onnx import build_model

    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    # Some weights are tiny, and denormal products are slow.
    options.add_session_config_entry("session.set_denormal_as_zero", "1")
    return onnxruntime.InferenceSession(build_model(settings["weights"]), options)


def musicnn(path):
    import librosa
    from musicnn_onnx import cut_patches

    y = librosa.load(path, sr=16000)[0]
    patches = cut_patches(librosa.feature.melspectrogram(y=y, sr=16000, n_fft=512, hop_length=256, n_mels=96))
    # One patch at a time stays in the processor's cache, and is faster than a batch.
    embedding = np.mean(
        [open_session().run(None, {"patches": patch[None]})[0][0] for patch in patches], axis=0
    )
    return {f"musicnn_{at + 1}": value for at, value in enumerate(embedding)}


recipe = {"usual": usual, "shared": shared, "gtzan": gtzan, "essentia": essentia, "musicnn": musicnn}[
    settings["recipe"]
]


def list_files(key):
    return sorted(map(str, Path(settings[key]).iterdir()))


def warm_up(ready):
    # A pool restarts a process that fails here for ever. The same fault will show in the timed run.
    with suppress(Exception):
        recipe(list_files("warmUp")[0])
    ready.wait()


def extract(path):
    return recipe(path), os.getpid(), peak_bytes()


if __name__ == "__main__":
    ready = Barrier(os.cpu_count() + 1)
    with Pool(os.cpu_count(), warm_up, [ready]) as pool:
        ready.wait()
        start = time.perf_counter()
        rows, processes, peaks = zip(*pool.map(extract, list_files("folder"), chunksize=1), strict=True)
        seconds = time.perf_counter() - start
    quality = {"files": len(rows), "columns": len(rows[0])}
    if check := settings.get("check"):
        quality[check] = float(np.mean([row[check] for row in rows]))
    report(seconds, quality, peakBytes=sum(dict(zip(processes, peaks, strict=True)).values()))
