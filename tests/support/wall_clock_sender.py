"""A sender whose samples are the wall clock: a truth about their time that LSL never sees."""

import time

import pylsl

outlet = pylsl.StreamOutlet(pylsl.StreamInfo("remote", "Clock", 1, 200, "double64", "remote"))
start, wall_start = pylsl.local_clock(), time.time()
for index in range(200 * 120):
    time.sleep(max(0.0, start + index / 200 - pylsl.local_clock()))
    outlet.push_sample([wall_start + index / 200], start + index / 200)
