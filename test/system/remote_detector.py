"""A detector on another host. It prints the stamp and arrival of each answer with a track in it."""

import time

from test.node.harness import Graph, detections

graph = Graph()
peer = graph.peer()
peer.offer()
for _ in range(2400):
    peer.detector.publish(detections(time.time()))
    graph.pause(0.05)
    while peer.tracks:
        if (answer := peer.tracks.pop(0)).detections:
            stamp = answer.header.stamp
            print(stamp.sec + stamp.nanosec / 1e9, time.time(), flush=True)
