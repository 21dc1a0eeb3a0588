"""The whole loop with no hardware: a simulated person, real LSL and ZeroMQ, and a toy device."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from bci_stream.client import Controller
from bci_stream.demo.toys import Toy
from bci_stream.lsl.connector import Wanted
from bci_stream.lsl.replay import replay
from bci_stream.model import Model
from bci_stream.service.launch import open_service

_FRAME = 0.1  # seconds


def drive(toy: Toy, model: Model, name: str, stop: threading.Event) -> Iterator[float]:
    """Stream the toy's recording as `name` and give it the commands that come back.

    Yields the seconds of signal decoded, whenever the toy is worth drawing again.
    """
    recording, finished = toy.performance, threading.Event()
    with (
        open_service(model, Wanted(name), "tcp://127.0.0.1:*") as (service, publisher),
        Controller(publisher.address) as commands,
        ThreadPoolExecutor(2) as threads,
    ):
        running = threads.submit(service.run, finished)
        playing = threads.submit(replay, recording, name, wait=True, stop=finished)
        try:
            while not (stop.is_set() or running.done() or playing.done()):
                if command := commands.receive(_FRAME):
                    toy.obey(command, command.message.get("sample", 0) / recording.rate)
                if commands.status and (samples := commands.status["counters"]["samples"]):
                    yield samples / recording.rate
                    if samples == len(recording.samples):
                        break
        finally:
            finished.set()
        running.result()
        playing.result()
